id: isac_detector
label: MAPRT Detector (Radar)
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
- id: threshold
  label: Threshold
  dtype: raw
  default: None
  hide: ${ 'none' if threshold is not None else 'part' }
- id: calibration
  label: Calibration
  dtype: file_open
  default: ''
  hide: ${ 'none' if calibration else 'part' }

inputs:
- label: Y
  domain: stream
  dtype: complex
  vlen: ${ params.frame_length if params else 1 }
- label: x
  domain: stream
  dtype: complex
  vlen: ${ params.subcarriers if params else 1 }
- label: kappa
  domain: stream
  dtype: complex
  vlen: ${ params.elements if params else 1 }
  optional: true

outputs:
- label: map
  domain: stream
  dtype: float
  vlen: ${ grid[0] * grid[1] if grid else 1 }
  optional: true
  hide: ${ not grid }
- id: detections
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
- ${ threshold is None or threshold >= 0 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.detector(
        ${params},
        kappa=isac.load_kappa(${calibration}, ${params}) if ${calibration} else None,
        misfit_db=(isac.Calibration.load(${calibration}).misfit_db or 0) if ${calibration} else 0,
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
        threshold=${threshold})
  callbacks:
  - set_parameters(${params})
  - set_pfa(${pfa()})
  - set_max_targets(${max_targets})
  - set_threshold(${threshold})

documentation: >-
  Finds targets within the sector and the range window, with the maximum a-posteriori ratio test
  (MAPRT).


  The inputs are Y, which has N rows of S received subcarriers, and x, the S values that were sent.
  One item is one frame. Connect the optional input kappa to a learner. Without it, the block uses
  the Calibration file, or takes the array as ideal. The optional output map needs a Grid, and gives
  each search's power at every point of it, with one row for each angle.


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


  Threshold replaces Pfa with the paper's fixed threshold, in the units of a detection's peak.


  The port "detections" sends a dictionary for each target, with frame, angle_deg, range_m, x_m,
  y_m, snr_db, peak, pfa, gamma, doppler, velocity_mps, time_s, elevation_deg and their standard
  errors. The port "scans" sends one for each search, even if it found nothing, and feeds a Tracker.
  The port "views" sends the maps of up to ten searches a second to a Radar Console.


  Times count on from the last "rx_time" tag on Y, or from the start if there is none. An "rx_freq"
  tag replaces the carrier of the parameters, and a run that spans a retune is skipped.

file_format: 1
