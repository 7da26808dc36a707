id: isac_console
label: QT GUI Radar Console
category: '[ISAC]'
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
  label: Large View
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [From above, Range and angle]
  hide: part
- id: true_kappa
  label: Show True Kappa
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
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
- label: 'true'
  domain: stream
  dtype: complex
  vlen: ${ params.elements if params else 1 }
  hide: ${ not true_kappa }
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
- ${ interval_s >= 0.01 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.console(
        ${params},
        title=${title},
        from_above=${from_above},
        true_kappa=${true_kappa},
        interval_s=${interval_s})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - set_parameters(${params})

documentation: >-
  Shows what a detector and a tracker found, and searches nothing itself. It has a view from above
  with range rings and trails, maps of range against angle and against Doppler, lists of the
  targets, the calibration, and the states of the receiver and the learner.


  Connect "scans" and "views" to a detector, "tracks" to a tracker, "learner" to the status of a
  learner or a Self-Calibrating Detector, and "receiver" to the status of a demodulator. Each is
  optional. The Doppler map needs a detector with Integrate above 1. Connect "signals" to a Radar,
  and click a track in the list to see its micro-Doppler spectrogram.


  Large View chooses the map that gets most of the window. Show True Kappa adds an input for the
  kappa of a simulated impairment, which is then drawn beside the learned one.


  Update Interval is the time between two pictures. If the screen cannot keep up, pictures are
  dropped and the flowgraph goes on.


  Scroll to zoom, drag to pan, and point at a map to read it. Pause holds the picture.

file_format: 1
