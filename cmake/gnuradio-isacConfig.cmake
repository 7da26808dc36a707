# SPDX-License-Identifier: GPL-3.0-or-later
# find_package(gnuradio-isac), then link gnuradio::gnuradio-isac.
include(CMakeFindDependencyMacro)
find_dependency(Gnuradio 3.10)
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-isacTargets.cmake")
