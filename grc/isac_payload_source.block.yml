id: isac_payload_source
label: OFDM Payload Source (Radar)
category: '[ISAC]/Simulation'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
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
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: bytes
  domain: stream
  dtype: byte

outputs:
- label: x
  domain: stream
  dtype: complex
  vlen: ${ params.subcarriers if params else 1 }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ seed >= 0 }
- ${ not params or all(0 <= s < params.subcarriers for s in unused) }

templates:
  imports: from gnuradio import isac
  make: isac.payload_source(${params}, order=${order}, unused=${unused}, seed=${seed})

documentation: >-
  Maps a stream of bytes onto OFDM symbols. Each item of the output x has S complex values, from the
  lowest subcarrier to the highest. Unused Subcarriers lists those to leave empty, counted from 0 at
  the lowest frequency.


  Bytes are sent lowest bit first, and run on from one frame to the next. In each point of the
  Constellation, the low bits give I and the high bits Q, each Gray-coded from the most negative
  level.


  A frame leaves when it is full. When the bytes end, the last frame is filled with random bits from
  the Seed, and the stream ends.


  Bytes that are far from random, such as text or zeros, give the samples high peaks. Put an
  Additive Scrambler before this block for those.

file_format: 1
