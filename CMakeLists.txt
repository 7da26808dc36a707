# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-isac VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Blind array calibration and target detection for GNU Radio")

option(ISAC_PYTHON "Build the Python module, the GRC blocks and gr_isac" ON)
option(ISAC_WERROR "Treat compiler warnings as errors, as CI does" "$ENV{ISAC_WERROR}")
# A compiler cache and clang-tidy both work file by file.
string(COMPARE EQUAL "${CMAKE_CXX_COMPILER_LAUNCHER}" "" has_no_cache)
option(ISAC_SHARE_HEADERS "Compile large headers once, for a quicker first build" ${has_no_cache})
set(ISAC_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Layout.cmake)

add_compile_options(-Wall -Wextra $<$<BOOL:${ISAC_WERROR}>:-Werror>)
if(ISAC_SANITIZE)
  add_compile_options(-fsanitize=${ISAC_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${ISAC_SANITIZE})
endif()

add_subdirectory(lib)
if(ISAC_PYTHON)
  add_subdirectory(python)
endif()
if(SoapySDR_FOUND)
  add_subdirectory(soapy)
endif()
if(NOT SKBUILD)
  add_subdirectory(tests/programs EXCLUDE_FROM_ALL)
  include(cmake/Packaging.cmake)
endif()
if(ISAC_PYTHON AND NOT SKBUILD AND NOT ISAC_SHARE_HEADERS AND CMAKE_GENERATOR STREQUAL Ninja)
  include(cmake/Tidy.cmake)
endif()
