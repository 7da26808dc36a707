id: isac_demodulator
label: Multichannel Demodulator (Radar)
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
- label: Y
  domain: stream
  dtype: complex
  vlen: ${ params.frame_length if params else 1 }
- label: x
  domain: stream
  dtype: complex
  vlen: ${ params.subcarriers if params else 1 }
- id: status
  domain: message
  optional: true

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'

templates:
  imports: from gnuradio import isac
  make: |-
    isac.demodulator(
        ${params},
    % if sent == 'loop':
        isac.load_waveform(${waveform}) if ${waveform} else isac.make_waveform(${params}),
    % else:
        None,
    % endif
        delay=${delay})

documentation: >-
  The receiver: it aligns and demodulates N receive channels into Y and x. From the direct
  transmit-to-receive path it corrects the passband, the offsets of carrier and clock, phase noise,
  IQ images, skewed channels and swapped I and Q, and then it removes that path. It leaves out stray
  tones and other transmitters' packets. Symbols that are lost, hit or silent become zeros.


  Inputs: a sample stream for each element, straight from a UHD, Soapy, ZeroMQ or File Source. Their
  rx_time, rx_freq and rx_rate tags are followed or checked.


  Transmitted: with "A loop", Transmit Waveform names the looped samples, as raw complex floats or
  SigMF, and empty means isac.make_waveform(parameters). With "At the tx input", connect what goes
  to the transmitter, or a channel that is cabled to it. That may carry any data, and have gaps of
  silence.


  Delay: samples before the first symbol at zero range. None finds it from the direct path.


  status: a dictionary with the lock, delay, offsets, levels, leakage and interference.

file_format: 1
