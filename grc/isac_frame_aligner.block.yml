id: isac_frame_aligner
label: Frame Aligner (Radar)
category: '[ISAC]/Time Domain'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: sent
  label: Transmitted
  dtype: enum
  default: loop
  options: [loop, stream]
  option_labels: [A loop, At the tx input]
- id: waveform
  label: Transmit Waveform
  dtype: file_open
  default: ''
  hide: ${ 'none' if sent == 'loop' else 'all' }
- id: delay
  label: Delay (samples)
  dtype: raw
  default: None
  hide: ${ 'none' if delay is not None else 'part' }

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ params.elements if params else 1 }
- label: tx
  domain: stream
  dtype: complex
  hide: ${ sent != 'stream' }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ params.elements if params else 1 }
- id: status
  domain: message
  optional: true

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'

templates:
  imports: from gnuradio import isac
  make: |-
    isac.frame_aligner(
        ${params},
    % if sent == 'loop':
        isac.load_waveform(${waveform}) if ${waveform} else isac.make_waveform(${params}),
    % else:
        None,
    % endif
        delay=${delay})

documentation: >-
  Cuts N streams of samples into whole symbols, for other OFDM blocks. The Multichannel Demodulator
  does not need this block.


  Each symbol begins with its cyclic prefix, is aligned to the nearest sample, and has no carrier
  offset or IQ image left. The leakage stays in it. The tag "x" on the first output holds the values
  that the symbol carried. A symbol that is lost, silent or hit by another transmitter's packet
  becomes zeros.


  There is one input stream for each element, straight from a UHD, Soapy, ZeroMQ or File Source. The
  block follows the tags "rx_time" and "rx_freq", and checks "rx_rate".


  Transmitted says how the block learns what was sent. With "A loop", Transmit Waveform names the
  file that the transmitter repeats, as raw complex floats or SigMF; left empty, it is
  isac.make_waveform(parameters). With "At the tx input", connect the samples that go to the
  transmitter, or a receive channel that is cabled to it. That signal may carry any data, and may
  have gaps of silence.


  Delay is the number of received samples before the first symbol of a target at zero range. None
  finds it from the direct path.


  The port "status" sends a dictionary with the state of the lock, the delay, the offsets of carrier
  and clock, the levels, the leakage and any interference.

file_format: 1
