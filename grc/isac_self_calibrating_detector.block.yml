id: isac_self_calibrating_detector
label: Self-Calibrating Detector (Radar)
category: '[ISAC]'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: pfa
  label: Pfa
  dtype: string  # the canvas would write the number 0.002 as 2m
  default: '0.01'
  options: ['1', '0.1', '0.01', '1e-3', '1e-4', '1e-5', '1e-6', '1e-8']
- id: max_targets
  label: Most Targets
  dtype: int
  default: '1'
- id: integrate
  label: Integrate (frames)
  dtype: int
  default: '1'
  hide: ${ 'none' if integrate > 1 else 'part' }
- id: remove_clutter
  label: Remove Clutter
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if integrate > 1 else 'all' }
- id: range_taper
  label: Range Taper
  dtype: enum
  default: none
  options: [none, hann, blackman]
  option_labels: [None, Hann, Blackman]
  hide: ${ 'part' if range_taper == 'none' else 'none' }
- id: doppler_taper
  label: Doppler Taper
  dtype: enum
  default: none
  options: [none, hann, blackman]
  option_labels: [None, Hann, Blackman]
  hide: ${ 'all' if integrate == 1 else 'part' if doppler_taper == 'none' else 'none' }
- id: grid
  label: Grid (angles, ranges)
  dtype: raw
  default: None
  hide: ${ 'none' if grid else 'part' }
- id: refine
  label: Refine
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: posterior_mean
  label: Posterior Mean
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: memory
  label: Memory (frames)
  dtype: real
  default: '2000'
  hide: part
- id: anchor
  label: Anchor (m, deg)
  dtype: raw
  default: None
  hide: ${ 'none' if anchor else 'part' }
- id: learning
  label: Learning
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: coupling
  label: Learn Coupling
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if coupling else 'part' }
- id: load
  label: Start From
  dtype: file_open
  default: ''
  hide: ${ 'none' if load else 'part' }
- id: save
  label: Save To
  dtype: file_save
  default: ''
  hide: ${ 'none' if save else 'part' }

inputs:
- label: Y
  domain: stream
  dtype: complex
  vlen: ${ params.frame_length if params else 1 }
- label: x
  domain: stream
  dtype: complex
  vlen: ${ params.subcarriers if params else 1 }
- id: control
  domain: message
  optional: true

outputs:
- id: detections
  domain: message
  optional: true
- id: status
  domain: message
  optional: true
- id: scans
  domain: message
  optional: true
- id: views
  domain: message
  optional: true

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- '${ isac.companion.may_be_probability(pfa)  # Pfa: above 0, and at most 1 }'
- ${ 1 <= max_targets <= 256 }
- ${ integrate >= 1 }
- ${ integrate != 2 or not remove_clutter }
- ${ integrate == 1 or integrate >= 8 or doppler_taper == 'none' }
- ${ grid is None or (len(grid) == 2 and min(grid) >= 2) }
- ${ threads >= 1 }
- '${ isac.companion.in_view(anchor, params)  # Anchor: (range, angle) in the field of view }'
- ${ memory >= 8 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.self_calibrating_detector(
        ${params},
        pfa=${pfa()},
        max_targets=${max_targets},
        integrate=${integrate},
        remove_clutter=${remove_clutter} and ${integrate} > 1,
        range_taper='${range_taper}',
        doppler_taper='${doppler_taper}' if ${integrate} > 1 else 'none',
        grid=${grid},
        refine=${refine},
        posterior_mean=${posterior_mean},
        threads=${threads},
        memory=${memory},
        anchor=${anchor},
        learning=${learning},
        load=${load},
        save=${save},
        coupling=${coupling})
  callbacks:
  - set_parameters(${params})
  - set_pfa(${pfa()})
  - set_max_targets(${max_targets})
  - set_memory(${memory})
  - set_anchor(${anchor})
  - set_learning(${learning})

documentation: >-
  An EM Learner and a MAPRT Detector in one block. It learns kappa, the gain and phase of each
  channel, from the echoes, and uses it to find targets.


  The inputs are Y, which has N rows of S received subcarriers, and x, the S values that were sent.
  One item is one frame.


  A search is one pass over one frame, or over one run of frames. Pfa is the probability that noise
  alone gives a detection in a search; the block estimates the noise power itself. A Pfa of 1
  reports every peak. Most Targets is the largest number of detections in one search.


  Integrate is the number of frames in a run. A run is processed coherently, which finds weaker
  targets and measures their Doppler shift. Remove Clutter subtracts whatever stands still during
  the run. Frames that hold NaN, Inf or only zeros are left out and counted.


  Range Taper and Doppler Taper lower the sidelobes of strong echoes and of clutter. Each costs
  about 2 dB of SNR and widens the peaks.


  Grid is the number of angles and of ranges to search, and None takes four points in each
  resolution cell. Refine finds the peak between those points. Posterior Mean averages a lone
  target's position over the map. Threads changes the speed, and never the results.


  Memory is the number of frames with an echo over which the estimate is averaged. A shorter memory
  follows drift faster, but is noisier.


  Anchor is the range and the angle of a reflector that stays in the scene, or None. On a line or a
  panel, echoes alone cannot show a phase slope across the array, which would shift every angle. The
  anchor fixes that slope. A circle needs no anchor once echoes have come from three directions.


  Switch Learning off to freeze kappa. A frozen learner still checks kappa against the echoes, and
  its state turns to "changed" if kappa no longer fits.


  Learn Coupling also learns how much of each element's signal reaches the others. A circle needs
  nothing more for that, but a panel needs one known angle and a uniform line three.


  Start From names a calibration file to begin with. Save To names one to write when the flowgraph
  stops.


  The port "detections" sends a dictionary for each target, with frame, angle_deg, range_m, x_m,
  y_m, snr_db, peak, pfa, gamma, doppler, velocity_mps, time_s, elevation_deg and their standard
  errors. The port "scans" sends one for each search, even if it found nothing, and feeds a Tracker.
  The port "views" sends the maps of up to ten searches a second to a Radar Console.


  Times count on from the last "rx_time" tag on Y, or from the start if there is none.


  The port "control" takes the symbols freeze, learn and reset, and the pairs (save . FILE) and
  (load . FILE). Send (known . DEGREES) while the strongest echo comes from that angle, and the
  symbol unknown afterwards.


  The port "status" sends a dictionary with state, frozen, loss_db, misfit_db, slope_source,
  angle_uncertainty_deg, dead_channels and kappa. The state is learning, converged, changed or
  misfit.


  An "rx_freq" tag on Y replaces the carrier of the parameters. After a retune, learning starts
  again.

file_format: 1
