id: isac_tracker
label: Tracker (Radar)
category: '[ISAC]'

parameters:
- id: size_m
  label: Target Size (m)
  dtype: real
  default: '5'
- id: acceleration_mps2
  label: Acceleration (m/s²)
  dtype: real
  default: '3'
  hide: part
- id: max_speed_mps
  label: Top Speed (m/s)
  dtype: real
  default: '40'
  hide: part
- id: coast_s
  label: Coast (s)
  dtype: real
  default: '3'
  hide: part
- id: path
  label: File
  dtype: file_save
  default: ''
  hide: ${ 'none' if path else 'part' }

inputs:
- id: scans
  domain: message

outputs:
- id: tracks
  domain: message
  optional: true

asserts:
- ${ size_m >= 0 }
- ${ acceleration_mps2 > 0 }
- ${ max_speed_mps > 0 }
- ${ coast_s >= 0 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.tracker(
        size_m=${size_m},
        acceleration_mps2=${acceleration_mps2},
        max_speed_mps=${max_speed_mps},
        coast_s=${coast_s},
        path=${path})

documentation: >-
  Follows several targets from one of a detector's "scans" to the next. The detector's parameters
  need a frame interval. A car gives several detections, so set the detector's Most Targets to
  several times the number of targets.


  Target Size is that of the largest target. Detections that are this close and move alike are
  joined, and 0 joins none. Acceleration is the largest that targets usually have, and Top Speed is
  that of the fastest. Coast is how long a track is kept without a detection.


  The port "tracks" sends a dictionary for each scan, with frame, time_s and tracks. Each item of
  tracks has track, x_m, y_m, vx_mps, vy_mps, position_error_m and speed_error_mps.


  If you name a File, the same is written to it as CSV, and put in place when the flowgraph stops.

file_format: 1
