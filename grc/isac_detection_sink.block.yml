id: isac_detection_sink
label: Detection Sink (Radar)
category: '[ISAC]/Files'

parameters:
- id: path
  label: File
  dtype: file_save
  default: detections.csv

inputs:
- id: detections
  domain: message

templates:
  imports: from gnuradio import isac
  make: isac.detection_sink(${path})

documentation: >-
  Writes the messages of a detector as CSV, a row for each detection.


  While running, the rows go to FILE.partial. That becomes the File when the flowgraph stops,
  unless a block has failed.

file_format: 1
