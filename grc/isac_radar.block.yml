id: isac_radar
label: Radar
category: '[ISAC]'
flags: [python]

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: sent
  label: Transmitted
  dtype: enum
  default: stream
  options: [stream, loop]
  option_labels: [At the tx input, A loop]
- id: waveform
  label: Transmit Waveform
  dtype: file_open
  default: ''
  hide: ${ 'none' if sent == 'loop' else 'all' }
- id: max_speed_mps
  label: Max Speed (m/s)
  dtype: real
  default: '40'
- id: dwell_s
  label: Dwell (s)
  dtype: raw
  default: None
  hide: ${ 'none' if dwell_s is not None else 'part' }
- id: anchor
  label: Anchor (m, deg)
  dtype: raw
  default: None
- id: tracks_path
  label: Tracks File
  dtype: file_save
  default: ''
  hide: ${ 'none' if tracks_path else 'part' }
- id: detections_path
  label: Detections File
  dtype: file_save
  default: ''
  hide: ${ 'none' if detections_path else 'part' }
- id: signals_path
  label: Signals File
  dtype: file_save
  default: ''
  hide: ${ 'none' if signals_path else 'part' }
- id: load
  label: Load Calibration
  dtype: file_open
  default: ''
  hide: ${ 'none' if load else 'part' }
- id: save
  label: Save Calibration
  dtype: file_save
  default: ''
  hide: ${ 'none' if save else 'part' }
- id: target_size_m
  label: Target Size (m)
  category: Advanced
  dtype: real
  default: '5'
  hide: part
- id: pfa
  label: Pfa
  category: Advanced
  dtype: string  # the canvas would write the number 0.001 as 1m
  default: '0.001'
  hide: part
- id: max_targets
  label: Max Targets
  category: Advanced
  dtype: int
  default: '32'
  hide: part
- id: coupling
  label: Learn Coupling
  category: Advanced
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: delay
  label: Delay (samples)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'none' if delay is not None else 'part' }
- id: mean_prefix
  label: Mean Prefix (samples)
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'none' if mean_prefix is not None else 'part' }
- id: turn_symbols
  label: Turn Symbols
  category: Advanced
  dtype: raw
  default: None
  hide: ${ 'none' if turn_symbols is not None else 'part' }

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ params.receivers if params else 1 }
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ params.transmitters if params else 1 }
  hide: ${ sent != 'stream' }

outputs:
- id: learner
  domain: message
  optional: true
- id: scans
  domain: message
  optional: true
- id: views
  domain: message
  optional: true
- id: tracks
  domain: message
  optional: true
- id: receiver
  domain: message
  optional: true
- id: signals
  domain: message
  optional: true

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- '${ not params or bool(params.carrier_hz)  # Parameters: a carrier }'
- ${ max_speed_mps > 0 }
- '${ isac.companion.may_be_probability(pfa)  # Pfa: above 0, and at most 1 }'
- '${ isac.companion.in_view(anchor, params)  # Anchor: a range and an angle in view }'

templates:
  imports: from gnuradio import isac
  make: |-
    isac.radar(
        ${params},
    % if sent == 'loop':
        isac.load_waveform(${waveform}) if ${waveform} else isac.sounding_loop(${params}),
    % else:
        None,
    % endif
        delay=${delay},
        mean_prefix=${mean_prefix},
        turn_symbols=${turn_symbols},
        tracks_path=${tracks_path} or None,
        detections_path=${detections_path} or None,
        save=${save} or None,
        signals_path=${signals_path} or None,
        max_speed_mps=${max_speed_mps},
        dwell_s=${dwell_s},
        anchor=${anchor},
        calibration=${load} or None,
        target_size_m=${target_size_m},
        pfa=${pfa()},
        max_targets=${max_targets},
        coupling=${coupling})

documentation: >-
  The whole radar in one block. It locks to the samples of N channels, calibrates the array as it
  goes, finds what moves and follows it. Its defaults suit cars and people together.


  There is one input stream for each receiver, straight from a radio or a File Source. If Transmitted is
  "At the tx input", connect the samples that go to each transmitter too. With "A loop", Transmit Waveform names
  the file that the transmitter repeats; left empty, it is what the Radio Device sends.


  Max Speed is the fastest radial speed to see. Dwell is the coherent processing interval, and None
  keeps a walker of 1 m/s clear of the clutter. Anchor is the range and the angle of a reflector that
  stays in the scene, which fixes all other angles. If the Parameters place the transmitter apart from
  the array, its direct path serves as the anchor.


  Target Size is the length of the largest target. Pfa is the probability of a false alarm in a
  dwell, and Max Targets the most detections in one. Load Calibration names a calibration to start
  from, and Learn Coupling learns the coupling between the elements too. Delay is needed only if
  there is no direct path.


  The six message ports go to those of the same names on a QT GUI Radar Console. The Tracks File,
  the Detections File, the Signals File (.npz, with each track's echo in every frame) and the file of
  Save Calibration are written when the flowgraph stops.


  For LTE or 5G NR at the tx input, give the Parameters the shorter prefix, and set Mean Prefix to a
  fourteenth of the FFT size. For several transmitters that take turns there, Turn Symbols is the
  number of symbols after which each has had its turn.

file_format: 1
