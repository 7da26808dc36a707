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
- id: more_paths
  label: Further Channels
  dtype: raw
  default: '[]'
  hide: ${ 'none' if more_paths else 'part' }
- id: variables
  label: Array Names
  dtype: raw
  default: None
  hide: ${ 'none' if variables else 'part' }
- id: axes
  label: Axes of Y
  dtype: string
  default: ''
  hide: ${ 'none' if axes else 'part' }
- id: conjugate
  label: Conjugate
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if conjugate else 'part' }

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
        [${path}, *${more_paths}],
        repeat=${repeat},
        delay=${delay},
        waveform=${waveform} or None,
        datatype=${datatype} or None,
        variables=${variables},
        axes=${axes}.replace(',', ' ').split() or None,
        conjugate=${conjugate})

documentation: >-
  Plays a recording: .npz, .npy, .mat, SigMF, a File Meta Sink's file, or raw samples.


  Outputs Y and x. Y carries the recording's sectors as tags, and its start time as rx_time. The
  parameters must agree with the file, in array, carrier and frame interval too, and fill in what
  it does not state.


  For time-domain samples: the Transmit Waveform, the Delay (None finds it from the direct path)
  and, if raw, a SigMF Datatype such as ci16_le. If each channel has a file of its own, File is the
  first and Further Channels lists the others.


  For a .npz or .mat file: Array Names, such as {'Y': 'rx', 'x': 'pilots'}, and the Axes of Y, such
  as subcarriers,elements,frames. Conjugate is for raw FMCW sweeps.

file_format: 1
