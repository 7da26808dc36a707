id: isac_to_pdu
label: Message to PDU and JSON (Radar)
category: '[ISAC]'

inputs:
- id: in
  domain: message

outputs:
- id: pdus
  domain: message

templates:
  imports: from gnuradio import isac
  make: isac.to_pdu()

documentation: >-
  Turns detections, scans, tracks or a status into PDUs, for GNU Radio's PDU, socket and ZeroMQ
  blocks.


  A PDU's metadata is the message. Its bytes are the same message as one line of JSON, in which a
  complex number is [re, im] and a value that is not known is null. Messages are dropped while
  8,192 wait for a slow reader.

file_format: 1
