id: isac_em_learner
label: EM Learner (Radar)
category: '[ISAC]'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: memory
  label: Memory (frames)
  dtype: real
  default: '2000'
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
- id: integrate
  label: Run for Movers (frames)
  dtype: int
  default: '0'
  hide: ${ 'none' if integrate else 'part' }
- id: coupling
  label: Learn Coupling
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if coupling else 'part' }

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
- label: kappa
  domain: stream
  dtype: complex
  vlen: ${ params.elements if params else 1 }
- id: status
  domain: message
  optional: true

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- '${ isac.companion.in_view(anchor, params)  # Anchor: (range, angle) in the field of view }'
- ${ memory >= 8 }
- ${ integrate in (0, 1) or 8 <= integrate <= 32768 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.em_learner(
        ${params},
        memory=${memory},
        anchor=${anchor},
        learning=${learning},
        load=${load},
        save=${save},
        integrate=${integrate},
        coupling=${coupling})
  callbacks:
  - set_parameters(${params})
  - set_memory(${memory})
  - set_anchor(${anchor})
  - set_learning(${learning})

documentation: >-
  Learns kappa, the gain and phase of each channel, from whatever echoes come by. It starts from any
  phases, follows drift, and learns again after a jump.


  The inputs are Y, which has N rows of S received subcarriers, and x, the S values that were sent.
  One item is one frame. The output kappa has N values for each frame, which are learned from
  earlier frames only. A learned coupling travels with it as the tag "coupling".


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


  Run for Movers is the number of frames over which the learner looks for moving targets, whose
  echoes are cleaner than clutter. With 0 it is chosen from the frame interval or the cyclic prefix
  of the parameters, if they have one. With 1 the learner uses single frames only.


  The port "control" takes the symbols freeze, learn and reset, and the pairs (save . FILE) and
  (load . FILE). Send (known . DEGREES) while the strongest echo comes from that angle, and the
  symbol unknown afterwards.


  The port "status" sends a dictionary with state, frozen, loss_db, misfit_db, slope_source,
  angle_uncertainty_deg, dead_channels and kappa. The state is learning, converged, changed or
  misfit.


  An "rx_freq" tag on Y replaces the carrier of the parameters. After a retune, learning starts
  again.

file_format: 1
