# SPDX-License-Identifier: GPL-3.0-or-later

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-isac SHARED ${sources})
add_library(gnuradio::gnuradio-isac ALIAS gnuradio-isac)

target_include_directories(gnuradio-isac
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
  PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(gnuradio-isac PUBLIC cxx_std_17)
target_link_libraries(gnuradio-isac
  PUBLIC gnuradio::gnuradio-runtime
  PRIVATE gnuradio::gnuradio-fft fftw3f::fftw3f hwy::hwy Threads::Threads)
set_target_properties(gnuradio-isac PROPERTIES
  CXX_VISIBILITY_PRESET hidden
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR})

# Plain loops vectorise once sums may be reordered where marked, and complex products need
# no care for infinities: frames that hold any are skipped.
target_compile_options(gnuradio-isac PRIVATE
  -fopenmp-simd -fno-math-errno -fno-trapping-math
  $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
