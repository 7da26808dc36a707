# SPDX-License-Identifier: GPL-3.0-or-later
# Both libraries lie in the Python package, which loads the simulated device by its path.

add_library(isac_simulated MODULE simulated/device.cc simulated/street.cc)
target_compile_options(isac_simulated PRIVATE -fno-math-errno -fno-trapping-math -ffp-contract=fast
                       $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)

pybind11_add_module(soapy_python NO_EXTRAS bindings.cc tuning.cc transceiver.cc)
target_compile_options(soapy_python PRIVATE -O1) # the drivers touch the samples

foreach(target isac_simulated soapy_python)
  target_link_libraries(${target} PRIVATE SoapySDR Threads::Threads)
  set_target_properties(${target} PROPERTIES
    CXX_VISIBILITY_PRESET hidden LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/site/gnuradio/isac)
  install(TARGETS ${target} DESTINATION ${site_dir}/gnuradio/isac)
endforeach()
