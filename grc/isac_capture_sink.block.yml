id: isac_capture_sink
label: Capture Sink (Radar)
category: '[ISAC]/Files'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: path
  label: File
  dtype: file_save
  default: capture.npz

inputs:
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
  make: isac.capture_sink(${params}, ${path})

documentation: >-
  Records frames, with their sectors and the parameters. The inputs are Y, which has N rows of S
  received subcarriers, and x, the S values that were sent. One item is one frame.


  The extension of the File chooses the format: .npz, or .sigmf-meta or .sigmf for SigMF. A .npy
  file holds only Y, with x divided out. The ground truth of a simulated scene goes to
  NAME.truth.csv.


  The File is put in place when the flowgraph stops. If the flowgraph fails, an earlier file of that
  name stays as it was. If the disk fills or the program is killed, the frames so far are in
  NAME.partial.sigmf-meta, which opens like any capture.


  An "rx_freq" tag on Y sets the recorded carrier, and each retune begins a new file: NAME.2.npz,
  NAME.3.npz and so on. An "rx_time" tag on the first frame sets the start time.

file_format: 1
