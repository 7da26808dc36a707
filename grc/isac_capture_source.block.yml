id: isac_capture_source
label: Capture Source (Radar)
category: '[ISAC]/Files'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: path
  label: File
  dtype: file_open
  default: capture.npz
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: waveform
  label: Transmit Waveform
  dtype: file_open
  default: ''
  hide: ${ 'none' if waveform else 'part' }
- id: delay
  label: Delay (samples)
  dtype: raw
  default: None
  hide: ${ 'none' if delay is not None else 'part' }
- id: datatype
  label: Datatype
  dtype: string
  default: ''
  hide: ${ 'none' if datatype else 'part' }

outputs:
- label: Y
  domain: stream
  dtype: complex
  vlen: ${ params.frame_length if params else 1 }
- label: x
  domain: stream
  dtype: complex
  vlen: ${ params.subcarriers if params else 1 }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'

templates:
  imports: from gnuradio import isac
  make: |-
    isac.capture_source(
        ${params},
        ${path},
        repeat=${repeat},
        delay=${delay},
        waveform=${waveform} or None,
        datatype=${datatype} or None)

documentation: >-
  Plays a recording: .npz, .npy, .mat, SigMF, or raw interleaved samples.


  Outputs Y, with the recording's sectors as tags, and x. The parameters must agree with the file,
  in carrier and frame interval too, and fill in what it does not state.


  For time-domain samples: the Transmit Waveform, the Delay (None finds it from the direct path)
  and, if raw, a SigMF Datatype such as ci16_le.

file_format: 1
