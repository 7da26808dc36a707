id: isac_scene
label: SIMO Scene (Radar)
category: '[ISAC]/Simulation'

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
  default: 'True'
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

inputs:
- label: x
  domain: stream
  dtype: complex
  vlen: ${ params.subcarriers if params else 1 }

outputs:
- label: Y
  domain: stream
  dtype: complex
  vlen: ${ params.frame_length if params else 1 }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ count >= 0 }
- ${ 0 <= presence <= 1 }
- ${ hold >= 1 }
- ${ 0 <= max_doppler <= 0.5 }
- ${ seed >= 0 }
- ${ all(2 <= len(target) <= 5 for target in targets) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.scene(
        ${params},
        seed=${seed},
        targets=${targets},
        random=isac.random_targets(${count}, ${presence}, ${random_sector} and ${count} > 0, ${hold}, ${max_doppler}))
  callbacks:
  - set_targets(${targets})

documentation: >-
  Simulates the echoes that an ideal array receives, without noise. The defaults are the paper's
  scene.


  The input x has the S values that were sent. The output Y has N rows of S subcarriers, and carries
  the tags "sector" and "truth".


  Fixed Targets is a list of (range in m, angle in degrees). Each may go on with a gain in dB, a
  Doppler shift in cycles a frame and an elevation in degrees. The list may change while the
  flowgraph runs.


  Random Targets is the number of targets that are drawn at a time, with Rayleigh amplitudes.
  Presence is the share of the draws that have targets, and Hold is the number of frames that a draw
  lasts. Their Doppler shifts lie within Largest Doppler, in cycles a frame. Random Sector gives
  each draw a sector of its own, 10 to 20 degrees wide as in the paper; otherwise the sector of the
  parameters is used. The same Seed gives the same targets.

file_format: 1
