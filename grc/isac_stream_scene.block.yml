id: isac_stream_scene
label: Time-Domain Scene (Radar)
category: '[ISAC]/Time Domain'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: targets
  label: Fixed Targets
  dtype: raw
  default: '[]'
  hide: ${ 'none' if targets else 'part' }
- id: count
  label: Random Targets
  dtype: int
  default: '1'
- id: presence
  label: Presence
  dtype: real
  default: '0.5'
  options: ['0.1', '0.25', '0.5', '0.75', '1']
  hide: ${ 'none' if count else 'all' }
- id: random_sector
  label: Random Sector
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if count else 'all' }
- id: hold
  label: Hold (frames)
  dtype: int
  default: '1'
  hide: ${ 'part' if count else 'all' }
- id: max_doppler
  label: Largest Doppler
  dtype: real
  default: '0'
  hide: ${ 'part' if count else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: delay
  label: Delay (samples)
  dtype: real
  default: '0'
- id: skews
  label: Skews (samples)
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if len(skews) else 'part' }
- id: leakage_db
  label: Leakage (dB)
  dtype: raw
  default: None

inputs:
- label: tx
  domain: stream
  dtype: complex

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ params.elements if params else 1 }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ count >= 0 }
- ${ 0 <= presence <= 1 }
- ${ hold >= 1 }
- ${ 0 <= max_doppler <= 0.5 }
- ${ seed >= 0 }
- ${ all(2 <= len(target) <= 5 for target in targets) }
- ${ delay >= 0 }
- ${ not params or len(skews) in (0, params.elements) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.stream_scene(
        ${params},
        seed=${seed},
        targets=${targets},
        random=isac.random_targets(${count}, ${presence}, ${random_sector} and ${count} > 0, ${hold}, ${max_doppler}),
        delay=${delay},
        skews=${skews},
        leakage_db=${leakage_db})
  callbacks:
  - set_targets(${targets})

documentation: >-
  Simulates the samples that the N channels of an ideal array receive, with exact fractional delays
  and no noise. The Radio Faults block adds the noise and the faults of a real radio.


  The input is the transmitted samples, and must begin at the start of a symbol. There is one output
  stream for each element.


  Delay is the time from the transmitter to the receiver, and Skews lists a further delay for each
  channel. Leakage is the level of the direct path over that of a 0 dB target, or None; 40 is
  typical.


  Fixed Targets is a list of (range in m, angle in degrees). Each may go on with a gain in dB, a
  Doppler shift in cycles a frame and an elevation in degrees. The list may change while the
  flowgraph runs.


  Random Targets is the number of targets that are drawn at a time, with Rayleigh amplitudes.
  Presence is the share of the draws that have targets, and Hold is the number of frames that a draw
  lasts. Their Doppler shifts lie within Largest Doppler, in cycles a frame. Random Sector gives
  each draw a sector of its own, 10 to 20 degrees wide as in the paper; otherwise the sector of the
  parameters is used. The same Seed gives the same targets.

file_format: 1
