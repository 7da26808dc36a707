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
  Gives one value of a status, a detection, a scan or tracks as a stream, for a Number Sink or a
  Time Sink. It gives one item for each message that has the value, so a Time Sink needs few points.


  Key: such as loss_db, range_m or carrier_offset_hz. Dots lead into lists, as in levels_dbfs.2 or
  tracks.0.x_m. A list itself gives its length, so the key tracks counts them.

file_format: 1
