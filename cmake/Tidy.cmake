# SPDX-License-Identifier: GPL-3.0-or-later
# The target `tidy`: clang-tidy on each source that has changed since it last passed.
# tools/setup installs it into the build's venv, so that every system runs the same version.

# Clang does not know one of GCC's flags.
set(commands ${PROJECT_BINARY_DIR}/tidy/compile_commands.json)
add_custom_command(OUTPUT ${commands}
  COMMAND sed s/-fcx-fortran-rules// ${PROJECT_BINARY_DIR}/compile_commands.json > ${commands}
  DEPENDS ${PROJECT_BINARY_DIR}/compile_commands.json)
add_custom_target(tidy_commands DEPENDS ${commands})

set(stamps)
foreach(target gnuradio-isac isac_python soapy_python isac_simulated)
  if(NOT TARGET ${target})
    continue()
  endif()
  get_target_property(sources ${target} SOURCES)
  get_target_property(source_dir ${target} SOURCE_DIR)
  get_target_property(binary_dir ${target} BINARY_DIR)
  foreach(source ${sources})
    get_filename_component(source ${source} ABSOLUTE BASE_DIR ${source_dir})
    file(RELATIVE_PATH name ${source_dir} ${source})
    # The object file is rebuilt whenever a header that the source uses changes.
    set(object ${binary_dir}/CMakeFiles/${target}.dir/${name}.o)
    add_custom_command(OUTPUT ${object}.tidy
      COMMAND ${PROJECT_BINARY_DIR}/venv/bin/clang-tidy --quiet -p ${PROJECT_BINARY_DIR}/tidy ${source}
              --extra-arg=-fno-caret-diagnostics
      COMMAND ${CMAKE_COMMAND} -E touch ${object}.tidy
      DEPENDS ${object} ${PROJECT_SOURCE_DIR}/.clang-tidy
      COMMENT "clang-tidy ${name}")
    list(APPEND stamps ${object}.tidy)
  endforeach()
endforeach()
add_custom_target(tidy DEPENDS ${stamps})
add_dependencies(tidy tidy_commands)
