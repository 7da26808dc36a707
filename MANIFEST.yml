title: gr-isac
version: 1.0.0
brief: Blind array calibration and target detection from OFDM echoes
tags:
  - radar
  - ISAC
  - OFDM
  - antenna array
  - calibration
author:
  - The gr-isac maintainers
copyright_owner:
  - The gr-isac maintainers
license: GPL-3.0-or-later
gr_supported_version:
  - 3.10
description: |-
  Learns the gain and phase error of each channel of an antenna array, online and without
  labels, from the echoes of an OFDM signal, and detects and locates targets with the maximum
  a-posteriori ratio test. It has GRC blocks, a command line and a Python API.
