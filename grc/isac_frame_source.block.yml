id: isac_frame_source
label: OFDM Frame Source (Radar)
category: '[ISAC]/Simulation'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: frames
  label: Frames
  dtype: int
  default: '0'
- id: order
  label: Constellation
  dtype: int
  default: '4'
  options: ['4', '16', '64', '256']
  option_labels: [QPSK, 16-QAM, 64-QAM, 256-QAM]
- id: unused
  label: Unused Subcarriers
  dtype: int_vector
  default: '[]'
  hide: ${ 'none' if len(unused) else 'part' }
- id: payload
  label: Payload
  dtype: raw
  default: b''
  hide: ${ 'none' if payload else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

outputs:
- label: x
  domain: stream
  dtype: complex
  vlen: ${ params.subcarriers if params else 1 }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ frames >= 0 }
- ${ seed >= 0 }
- ${ not params or all(0 <= s < params.subcarriers for s in unused) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.frame_source(
        ${params},
        frames=${frames},
        seed=${seed},
        order=${order},
        unused=${unused},
        payload=${payload})

documentation: >-
  Makes the values to send in one OFDM symbol after another. Each item of the output x has S complex
  values of the Constellation, from the lowest subcarrier to the highest, and their mean total
  energy is S.


  Frames is the number to make, and 0 never ends. Unused Subcarriers lists those to leave empty,
  counted from 0 at the lowest frequency.


  The values are random, and depend on the Seed. If you give a Payload, its bytes are sent over and
  over instead, lowest bit first. For a stream of bytes, use the OFDM Payload Source.

file_format: 1
