id: isac_status_value
label: Message Value (Radar)
category: '[ISAC]'

parameters:
- id: key
  label: Key
  dtype: string
  default: loss_db

inputs:
- id: in
  domain: message

outputs:
- domain: stream
  dtype: float

asserts:
- ${ all(key.split('.')) }

templates:
  imports: from gnuradio import isac
  make: isac.status_value(${key})

documentation: >-
  Takes one value out of each status, detection, scan or tracks message, and gives it as a stream of
  floats for a Number Sink or a Time Sink. There is one item for each message that has the value, so
  give a Time Sink few points.


  Key names the value, such as loss_db, range_m or carrier_offset_hz. A dot selects an item of a
  list, as in levels_dbfs.2 or tracks.0.x_m. A key that names a whole list gives its length, so the
  key tracks counts the tracks.

file_format: 1
