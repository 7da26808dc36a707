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
  Turns each item of x, the S values of one OFDM symbol, into samples. The cyclic prefix comes
  first, the band is centred on DC, and the sample rate is S times the subcarrier spacing.


  The samples have the same mean power as x, so scale them down before they go to a radio.

file_format: 1
