# SPDX-License-Identifier: GPL-3.0-or-later
# Where each part is installed, relative to the prefix or to the root of a wheel.

if(SKBUILD)
  set(site_dir .)
  set(library_dir gnuradio/isac)
  set(blocks_dir ${SKBUILD_DATA_DIR}/share/gnuradio/grc/blocks)
  set(examples_dir ${SKBUILD_DATA_DIR}/share/gnuradio/examples/isac)
  return()
endif()

set(library_dir ${CMAKE_INSTALL_LIBDIR})
set(blocks_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
set(examples_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/isac)

set(ISAC_PYTHON_DIR "" CACHE STRING "Where Python packages go, relative to the prefix")
set(site_dir ${ISAC_PYTHON_DIR})
if(ISAC_PYTHON AND NOT site_dir)
  # The folder under the prefix that Python already searches, or else the standard one.
  execute_process(COMMAND ${Python_EXECUTABLE} -I -c "
import os, site, sys
prefix = os.path.normpath(sys.argv[1])
searched = [p for p in site.getsitepackages() if p.startswith(os.path.join(prefix, 'lib'))]
standard = 'lib/python%d.%d/site-packages' % sys.version_info[:2]
print(os.path.relpath(searched[0], prefix) if searched else standard, end='')"
    ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE site_dir)
endif()
