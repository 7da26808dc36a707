id: isac_sample_sink
label: SigMF Sample Sink (Radar)
category: '[ISAC]/Time Domain'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: path
  label: Name
  dtype: file_save
  default: recording
- id: sent
  label: Transmitted
  dtype: enum
  default: loop
  options: [loop, input]
  option_labels: [A loop, At the tx input]
- id: waveform
  label: Transmit Waveform
  dtype: file_open
  default: ''
  hide: ${ ('none' if waveform else 'part') if sent == 'loop' else 'all' }
- id: more_waveforms
  label: Further Transmitters
  dtype: raw
  default: '[]'
  hide: ${ ('none' if more_waveforms else 'part') if sent == 'loop' else 'all' }

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ params.receivers if params else 1 }
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ params.transmitters if params else 1 }
  hide: ${ sent == 'loop' }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'

templates:
  imports: from gnuradio import isac
  make: |-
    isac.sample_sink(
        ${params},
        ${path},
    % if sent == 'loop':
        isac.load_waveform([${waveform}, *${more_waveforms}])
        if ${waveform} else isac.sounding_loop(${params}))
    % else:
        None)
    % endif

documentation: >-
  Records the raw samples of all channels and what was sent. The files are the Name with .sigmf-meta,
  .sigmf-data and .tx.cf32. The commands and the Capture Source read it with no other option. It is complete at
  every moment, so a kill or a full disk leaves a recording that opens.


  If Transmitted is "A loop", Transmit Waveform names the file that the transmitter repeats; left empty, it is
  what the Radio Device sends by default. With "At the tx input", connect the samples that go to each
  transmitter. With several loops, Further Transmitters lists the other files, which are kept as .tx2.cf32 and so on.


  The tag rx_time gives the start time and the gaps. A new rx_freq begins a new recording, named
  NAME.2, NAME.3 and so on.

file_format: 1
