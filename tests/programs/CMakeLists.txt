# SPDX-License-Identifier: GPL-3.0-or-later
# Programs that lay open a part which the library hides. Tests in ../kernel build and question them.

add_custom_target(test_programs)

function(add_test_program name tested)
  add_executable(${name} ${name}.cc ${PROJECT_SOURCE_DIR}/lib/kernel/${tested})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib)
  target_compile_options(${name} PRIVATE $<TARGET_PROPERTY:gnuradio-isac,COMPILE_OPTIONS>)
  target_link_libraries(${name} PRIVATE gnuradio::gnuradio-runtime)
  add_dependencies(test_programs ${name})
endfunction()

add_test_program(follow receiver/tracking/tracking_loop.cc)
add_test_program(interpolate dsp/interpolation.cc)
add_test_program(shift_likelihood calibrate/shift_likelihood.cc)
