# SPDX-License-Identifier: GPL-3.0-or-later
# Another project, which uses an installed gr-isac.
cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES C CXX)

find_package(gnuradio-isac 1 REQUIRED)
add_executable(consumer consumer.cc)
target_link_libraries(consumer gnuradio::gnuradio-isac)
