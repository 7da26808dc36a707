id: isac_modulator
label: OFDM Modulator
category: '[ISAC]/Time Domain'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: isac.parameters()
  hide: part

inputs:
- label: x
  domain: stream
  dtype: complex
  vlen: ${ params.subcarriers }

outputs:
- label: out
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import isac
  make: isac.modulator(${params})

documentation: |-
  Turns each frame x into the samples of one symbol: cyclic prefix first, centred on DC, at S
  times the subcarrier spacing.

  The samples have the mean power of x, so scale them down before a radio.

file_format: 1
