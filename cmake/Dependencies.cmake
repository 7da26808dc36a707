# SPDX-License-Identifier: GPL-3.0-or-later

# GNU Radio's own search for Python takes the first on PATH, which need not be its own.
set(ENABLE_PYTHON OFF CACHE BOOL "" FORCE)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(FFTW3f REQUIRED)
find_package(hwy 1.0 REQUIRED)
find_package(Eigen3 3.3 REQUIRED NO_MODULE)
find_package(Threads REQUIRED)

if(NOT ISAC_PYTHON)
  return()
endif()

get_filename_component(gnuradio_prefix "${Gnuradio_DIR}" REALPATH)
string(REGEX REPLACE "/lib[^/]*/(.*/)?cmake/gnuradio$" "" gnuradio_prefix "${gnuradio_prefix}")

if(NOT Python_EXECUTABLE)
  find_program(Python_EXECUTABLE python3 PATHS "${gnuradio_prefix}/bin" NO_DEFAULT_PATH)
  find_program(Python_EXECUTABLE python3)
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# Bindings only see GNU Radio's classes if both were built with the same pybind11.
get_filename_component(gnuradio_cmake "${Gnuradio_DIR}" DIRECTORY)
find_package(pybind11 CONFIG QUIET NO_DEFAULT_PATH
             PATHS "${gnuradio_cmake}/pybind11" "${gnuradio_prefix}")
if(NOT pybind11_FOUND)
  find_package(pybind11 CONFIG REQUIRED)
endif()
# They also need the same name for the ABI, which conda-forge's GNU Radio sets for itself.
file(READ "${Gnuradio_DIR}/GrPybind.cmake" gnuradio_pybind)
string(REGEX MATCHALL "PYBIND11_[A-Z_]+=\"[^\"]*\"" pybind11_abi "${gnuradio_pybind}")

find_package(SoapySDR 0.8 CONFIG QUIET)
if(NOT SoapySDR_FOUND)
  message(STATUS "SoapySDR's headers are missing, so gr_isac live and Radio Device are left out")
endif()
