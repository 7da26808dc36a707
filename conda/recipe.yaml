# rattler-build build --recipe conda --channel conda-forge --output-dir ../gr-isac-channel
package:
  name: gnuradio-isac
  version: 1.0.0

source:
  path: ..

build:
  skip: not linux
  script:
    - cmake -S . -B build -G Ninja $CMAKE_ARGS -DCMAKE_INSTALL_PREFIX="$PREFIX"
      -DCMAKE_INSTALL_LIBDIR=lib -DPython_EXECUTABLE="$PYTHON"
    - cmake --build build -j "$CPU_COUNT"
    - cmake --install build

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - eigen
    - fftw
    - fmt
    - gmp
    - gnuradio-core 3.10.12.*
    - gnuradio-grc # so that the build is for a Python that has Companion
    - libboost-devel
    - libhwy
    - pybind11
    - pybind11-abi
    - python
    - soapysdr
    - spdlog
    - volk
  run:
    - gnuradio-grc
    - gnuradio-qtgui
    - h5py
    - matplotlib-base
    - numpy
    - pyqtgraph
    - python
    - scipy
    - threadpoolctl
    - tqdm

tests:
  - script:
      - gr_isac doctor
      - gr_isac demo street

about:
  summary: Blind array calibration and target detection for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
