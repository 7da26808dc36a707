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
  Writes the "detections" of a detector to a CSV file, with one row for each.


  While the flowgraph runs, the rows go to FILE.partial. That replaces the File when the flowgraph
  stops, unless a block has failed.

file_format: 1
