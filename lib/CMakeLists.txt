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
  PRIVATE gnuradio::gnuradio-fft fftw3f::fftw3f hwy::hwy Eigen3::Eigen Threads::Threads)
set_target_properties(gnuradio-isac PROPERTIES CXX_VISIBILITY_PRESET hidden)
if(NOT SKBUILD) # a wheel cannot hold the links that a version brings
  # The library's own version: raise it when a public struct or class changes its layout.
  set_target_properties(gnuradio-isac PROPERTIES VERSION 3.0.0 SOVERSION 3)
endif()
install(TARGETS gnuradio-isac EXPORT gnuradio-isacTargets DESTINATION ${library_dir})

# These let plain loops vectorise. NaN and Inf keep their meaning: frames are checked for them.
target_compile_options(gnuradio-isac PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math
                       $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
# GCC would note that it has returned complex values in another way since its version 4.4.
set_source_files_properties(kernel/dsp/simd/symbols.cc kernel/receiver/tracking/direct_path.cc
                            PROPERTIES COMPILE_FLAGS -Wno-psabi)
# Below -O3 the vector loops are not unrolled, and their sums stay in memory.
file(GLOB vector_loops kernel/dsp/simd/*.cc)
if(NOT ISAC_SANITIZE)
  set_source_files_properties(${vector_loops} PROPERTIES COMPILE_OPTIONS -O3)
endif()

# Most of a kernel's time goes into reading the standard library, and most of a block's into
# GNU Radio's templates. Only compiling the blocks as one file shares those.
if(ISAC_SHARE_HEADERS)
  target_precompile_headers(gnuradio-isac PRIVATE <algorithm> <complex> <deque> <functional> <map>
    <memory> <mutex> <numeric> <optional> <vector> <spdlog/fmt/fmt.h> <volk/volk_alloc.hh>)
  set_source_files_properties(${vector_loops} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
  file(GLOB blocks blocks/*.cc)
  set_source_files_properties(${blocks} PROPERTIES UNITY_GROUP blocks)
  set_target_properties(gnuradio-isac PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
endif()

# failure.cc registers an exit handler, whose code must still be there at the end.
target_link_options(gnuradio-isac PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:-z,nodelete>)
