# SPDX-License-Identifier: GPL-3.0-or-later

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(isac_python NO_EXTRAS ${sources})
target_link_libraries(isac_python PRIVATE gnuradio-isac)
target_compile_definitions(isac_python PRIVATE ISAC_VERSION="${PROJECT_VERSION}")
target_compile_options(isac_python PRIVATE -O1) # glue only, and slow to optimise

# In the build tree the package is links to the sources, so edits need no build.
set(package ${PROJECT_BINARY_DIR}/site/gnuradio/isac)
set_target_properties(isac_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries bindings CMakeLists.txt __pycache__)
foreach(entry ${entries})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
