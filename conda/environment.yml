# conda-forge's GNU Radio, and what gr-isac builds and runs with. docs/install.md has the steps.
name: isac
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio-core 3.10.12.*
  - gnuradio-grc
  - gnuradio-qtgui
  - gnuradio-zeromq
  # to run
  - h5py
  - matplotlib-base
  - pyqtgraph
  - scipy
  - soapysdr
  - threadpoolctl
  - tqdm
  # to build; GNU Radio's pybind11-abi selects the pybind11 that it was built with
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - pkg-config
  - eigen
  - libboost-devel
  - libhwy
  - pybind11
