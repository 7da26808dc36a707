id: isac_gradient_learner
label: Gradient Learner (Radar)
category: '[ISAC]'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: loss
  label: Loss
  dtype: enum
  default: '''max'''
  options: ['''max''', '''reconstruction''']
  option_labels: [Map peak, Reconstruction]
- id: learning_rate
  label: Learning Rate
  dtype: real
  default: '0.01'
  options: ['0.1', '0.03', '0.01', '0.003', '0.001']
- id: batch
  label: Batch (frames)
  dtype: int
  default: '64'
- id: max_targets
  label: Most Targets
  dtype: int
  default: '4'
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
- ${ 0 < learning_rate <= 1 }
- ${ batch >= 1 }
- ${ integrate in (0, 1) or 8 <= integrate <= 4096 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.gradient_learner(
        ${params},
        loss=${loss},
        learning_rate=${learning_rate},
        batch=${batch},
        max_targets=${max_targets},
        anchor=${anchor},
        learning=${learning},
        load=${load},
        save=${save},
        integrate=${integrate},
        coupling=${coupling})
  callbacks:
  - set_parameters(${params})
  - set_learning_rate(${learning_rate})
  - set_anchor(${anchor})
  - set_learning(${learning})

documentation: >-
  The paper's Algorithm 1, in PyTorch: an Adam step on the chosen Loss for each Batch of frames,
  from up to Most Targets in each (1 is the paper's). It needs about 20,000 frames, and phase
  errors within about 90 degrees; the EM Learner is the usual choice.


  Inputs Y and x. Output kappa: N values for each frame, learned from earlier frames only.


  Anchor: (range, angle) of a reflector, or None. On a line or a panel, echoes alone cannot show a
  phase slope, which shifts every angle; the anchor fixes it. A circle needs none once it has seen
  three directions. Learning: No freezes kappa.


  Learn Coupling: also learns the coupling between the elements, and puts it on the output as the
  tag "coupling". A circle learns it blind, and a uniform line needs three known angles.


  Start From: a calibration of this array. Save To: written when the flowgraph stops.


  Tag "rx_freq" on Y: the radio's carrier, which replaces that of the parameters. After a retune,
  learning starts again.


  Run for Movers: the frames in which movers are sought by their Doppler shift; 1 uses none. With
  0, it is chosen from the frame interval or the cyclic prefix of the parameters, if they have one.


  Message "control": freeze, learn, reset, (save . FILE), (load . FILE), or (known . DEGREES) while
  the strongest echo comes from that angle, and then unknown.


  Message "status": a dictionary with state (learning, converged, changed or misfit), frozen,
  loss_db, misfit_db, slope_source, angle_uncertainty_deg, dead_channels and kappa. A frozen
  learner keeps checking, and says changed if kappa no longer fits.

file_format: 1
