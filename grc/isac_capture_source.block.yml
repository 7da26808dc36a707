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
- id: more_waveforms
  label: Further Transmitters
  dtype: raw
  default: '[]'
  hide: ${ 'none' if more_waveforms else 'part' }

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
        waveform=[${waveform}, *${more_waveforms}] if ${waveform} else None,
        datatype=${datatype} or None,
        variables=${variables},
        axes=${axes}.replace(',', ' ').split() or None,
        conjugate=${conjugate})

documentation: >-
  Plays a recording as frames. The File may be .npz, .npy, .mat, SigMF, WAV, the output of a File
  Meta Sink, or raw samples. Repeat plays it over and over.


  The outputs are Y, which has N rows of S received subcarriers, and x, the S values that were sent.
  Y carries the recording's sectors as "sector" tags, and its start time as "rx_time".


  The parameters must agree with all that the file states, and they supply whatever it does not
  state.


  A recording of time-domain samples also needs the Transmit Waveform. With several transmitters,
  that is the first one's, and Further Transmitters lists the others' files. Delay is the number of
  samples before the first symbol of a target at zero range, and None finds it from the direct path.
  For raw samples, Datatype is SigMF's name for their type, such as ci16_le. If each channel has a
  file of its own, File is the first and Further Channels lists the others.


  In a .npz or .mat file, Array Names gives the file's own names for the arrays, such as {'Y': 'rx',
  'x': 'pilots'}. Axes of Y gives the order of its axes, such as subcarriers,elements,frames. Set
  Conjugate for raw FMCW sweeps, whose ranges are otherwise mirrored.

file_format: 1
