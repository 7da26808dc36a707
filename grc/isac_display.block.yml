id: isac_display
label: QT GUI ISAC Display (Radar)
category: '[ISAC]/Deprecated'
flags: [python, need_qt_gui]

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: title
  label: Title
  dtype: string
  default: ''
  hide: ${ 'none' if title else 'part' }
- id: from_above
  label: From Above
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: true_kappa
  label: Show True Kappa
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: pfa
  label: Pfa
  dtype: string  # the canvas would write the number 0.002 as 2m
  default: 1e-3
  options: ['1', '0.1', '0.01', '1e-3', '1e-4', '1e-5', '1e-6', '1e-8']
  hide: part
- id: max_targets
  label: Most Targets
  dtype: int
  default: '4'
  hide: part
- id: interval_s
  label: Update Interval (s)
  dtype: real
  default: '0.1'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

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
- label: 'true'
  domain: stream
  dtype: complex
  vlen: ${ params.elements if params else 1 }
  hide: ${ not true_kappa }
- id: status
  domain: message
  optional: true

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- '${ isac.companion.may_be_probability(pfa)  # Pfa: above 0, and at most 1 }'
- ${ max_targets >= 1 }
- ${ interval_s >= 0.01 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.display(
        ${params},
        title=${title},
        from_above=${from_above},
        true_kappa=${true_kappa},
        pfa=${pfa()},
        max_targets=${max_targets},
        interval_s=${interval_s})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - set_parameters(${params})
  - set_pfa(${pfa()})
  - set_max_targets(${max_targets})

documentation: >-
  The window of the Radar Console, for flowgraphs that feed it streams. It searches one frame for
  each picture by itself, so it shows neither Doppler nor tracks. Use the Radar Console to see what
  a detector found.


  The inputs are Y, x and the kappa of a learner. Connect "status" to that learner too. Show True
  Kappa adds an input for the kappa of a simulated impairment. From Above gives most of the window
  to the view from above.


  Pfa is the probability of a false alarm in the frame on display, and Most Targets is the largest
  number of targets that are marked in it.


  Update Interval is the time between two pictures. If the screen cannot keep up, pictures are
  dropped and the flowgraph goes on.

file_format: 1
