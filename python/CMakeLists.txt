# SPDX-License-Identifier: GPL-3.0-or-later

file(GLOB sources CONFIGURE_DEPENDS isac/bindings/*.cc)
pybind11_add_module(isac_python NO_EXTRAS ${sources})
target_link_libraries(isac_python PRIVATE gnuradio-isac)
target_compile_definitions(isac_python PRIVATE ISAC_VERSION="${PROJECT_VERSION}" ${pybind11_abi})
target_compile_options(isac_python PRIVATE -O1) # glue only, and slow to optimise
set_target_properties(isac_python PROPERTIES UNITY_BUILD ${ISAC_SHARE_HEADERS} UNITY_BUILD_BATCH_SIZE 0)

function(relative_path variable from to)
  get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  file(RELATIVE_PATH result ${from} ${to})
  set(${variable} "${result}" PARENT_SCOPE)
endfunction()

# The build tree is laid out like an installation, out of links, so edits need no build.
set(site ${PROJECT_BINARY_DIR}/site)
set(blocks ${PROJECT_BINARY_DIR}/share/gnuradio/grc)
set_target_properties(isac_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${site}/gnuradio/isac)
file(MAKE_DIRECTORY ${site}/gnuradio/isac ${blocks})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
  isac/*.py isac/py.typed isac/*/__init__.py isac/*/__init__.pyi)
list(TRANSFORM entries REPLACE "^(isac/.+)/__init__.pyi?$" "\\1")
foreach(entry ${entries})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${site}/gnuradio/${entry} SYMBOLIC)
endforeach()
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/gr_isac ${site}/gr_isac SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${blocks}/blocks SYMBOLIC)
set(interpreter "/usr/bin/env python3")
set(site_from_bin ../site)
configure_file(../apps/gr_isac.in ${PROJECT_BINARY_DIR}/bin/gr_isac @ONLY)

# No gnuradio/__init__.py is installed: it would hide GNU Radio.
relative_path(library_from_package ${site_dir}/gnuradio/isac ${library_dir})
set_target_properties(isac_python PROPERTIES INSTALL_RPATH "$ORIGIN/${library_from_package}")
install(TARGETS isac_python DESTINATION ${site_dir}/gnuradio/isac)
set(only_python FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN py.typed
  PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY isac DESTINATION ${site_dir}/gnuradio ${only_python})
install(DIRECTORY gr_isac DESTINATION ${site_dir} ${only_python})
install(DIRECTORY ../grc/ DESTINATION ${blocks_dir})
install(DIRECTORY ../examples/ DESTINATION ${examples_dir} FILES_MATCHING PATTERN *.grc PATTERN *.py)

if(NOT SKBUILD) # pip makes its own launcher
  set(interpreter ${Python_EXECUTABLE})
  relative_path(site_from_bin ${CMAKE_INSTALL_BINDIR} ${site_dir})
  configure_file(../apps/gr_isac.in gr_isac @ONLY)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr_isac DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()
