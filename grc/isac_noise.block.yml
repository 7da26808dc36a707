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
  Adds white Gaussian noise to Y.


  SNR: the paper's, for a 0 dB target over all N x S samples of a frame. With 64 x 256 samples, 15
  dB is -27 dB a sample. It may change while running.

file_format: 1
