id: isac_modulator
label: OFDM Modulator (Radar)
category: '[ISAC]/Time Domain'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params

inputs:
- label: x
  domain: stream
  dtype: complex
  vlen: ${ params.subcarriers if params else 1 }

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'

templates:
  imports: from gnuradio import isac
  make: isac.modulator(${params})

documentation: >-
  Turns each frame x into the samples of one symbol: cyclic prefix first, centred on DC, at S
  times the subcarrier spacing.


  The samples have the mean power of x, so scale them down before a radio.

file_format: 1
