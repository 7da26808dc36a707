id: isac_noise
label: Frame Noise (Radar)
category: '[ISAC]/Simulation'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '15'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: Y
  domain: stream
  dtype: complex
  vlen: ${ params.frame_length if params else 1 }

outputs:
- label: Y
  domain: stream
  dtype: complex
  vlen: ${ params.frame_length if params else 1 }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ snr_db >= -100 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import isac
  make: isac.noise(${params}, ${snr_db}, ${seed})
  callbacks:
  - set_snr_db(${snr_db})

documentation: >-
  Adds white Gaussian noise to the frames Y. The same Seed gives the same noise.


  SNR is that of a 0 dB target after all N x S values of a frame are added coherently, as in the
  paper. With 64 x 256 values, 15 dB means -27 dB in each value. It may change while the flowgraph
  runs.

file_format: 1
