# SPDX-License-Identifier: GPL-3.0-or-later
# What other CMake projects need, and the Debian package.

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-isac)
write_basic_package_version_file(gnuradio-isacConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT gnuradio-isacTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
install(FILES cmake/gnuradio-isacConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-isacConfigVersion.cmake
        DESTINATION ${config_dir})
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN api EXCLUDE)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-isac maintainers")
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_python "${Python_VERSION_MINOR}0 / 10 + 1")
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gnuradio (>= 3.10), gnuradio (<< 3.11), \
python3 (>= 3.${Python_VERSION_MINOR}), python3 (<< 3.${next_python}), \
python3-numpy, python3-scipy, python3-matplotlib, python3-tqdm")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-h5py, python3-pyqtgraph, python3-threadpoolctl")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS soapysdr-module-all)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/prerm)
include(CPack)
