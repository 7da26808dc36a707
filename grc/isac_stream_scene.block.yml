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
- id: backoff_db
  label: Back-Off (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if backoff_db is None else 'none' }
- id: transmitter_skew
  label: Transmitter Skew (samples)
  dtype: real
  default: '0'
  hide: ${ 'part' if params and params.transmitters > 1 else 'all' }
- id: transmitter_ripple_db
  label: Transmitter Ripple (dB)
  dtype: real
  default: '0'
  hide: ${ 'part' if params and params.transmitters > 1 else 'all' }
- id: transmitter_kappa
  label: Transmitter Gains
  dtype: raw
  default: None
  hide: ${ 'none' if params and params.transmitters > 1 else 'all' }

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ params.transmitters if params else 1 }

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ params.receivers if params else 1 }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ count >= 0 }
- ${ 0 <= presence <= 1 }
- ${ hold >= 1 }
- ${ 0 <= max_doppler <= 0.5 }
- ${ seed >= 0 }
- ${ all(2 <= len(target) <= 5 for target in targets) }
- ${ delay >= 0 }
- ${ not params or len(skews) in (0, params.receivers) }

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
        leakage_db=${leakage_db},
        backoff_db=${backoff_db},
        transmitter_skew=${transmitter_skew},
        transmitter_ripple_db=${transmitter_ripple_db},
        transmitter_kappa=${transmitter_kappa})
  callbacks:
  - set_targets(${targets})

documentation: >-
  Simulates the samples that the N channels of an ideal array receive, with exact fractional delays
  and no noise. The Radio Faults block adds the noise and the faults of a real radio.


  Each input is the samples of a transmitter, and must begin at the start of a symbol. There is one
  output stream for each receiver.


  Delay is the time from the transmitter to the receiver, and Skews lists a further delay for each
  channel. Leakage is the level of the direct path over that of a 0 dB target, or None; 40 is
  typical.


  Back-Off is how far a signal of unit power lies under the saturation of the amplifier, and None is
  linear. Of several transmitters, each lags the one before by the Transmitter Skew, and its gain
  swings about that of the first by the Transmitter Ripple. Transmitter Gains are their end of
  kappa, and None is ones.


  Fixed Targets is a list of (range in m, angle in degrees). Each may go on with a gain in dB, a
  Doppler shift in cycles a frame and an elevation in degrees. The list may change while the
  flowgraph runs.


  Random Targets is the number of targets that are drawn at a time, with Rayleigh amplitudes.
  Presence is the share of the draws that have targets, and Hold is the number of frames that a draw
  lasts. Their Doppler shifts lie within Largest Doppler, in cycles a frame. Random Sector gives
  each draw a sector of its own, 10 to 20 degrees wide as in the paper; otherwise the sector of the
  parameters is used. The same Seed gives the same targets.

file_format: 1
