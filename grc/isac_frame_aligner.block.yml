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
  Cuts N receive channels into whole symbols for other OFDM blocks: prefix first, aligned to the
  nearest sample, and without carrier offset or IQ images. The leakage stays. The tag "x" on the
  first output holds what each symbol sent. Symbols that are lost, hit or silent become zeros. The
  demodulator does not need this block.


  Inputs: a sample stream for each element, straight from a UHD, Soapy, ZeroMQ or File Source. Their
  rx_time, rx_freq and rx_rate tags are followed or checked.


  Transmitted: with "A loop", Transmit Waveform names the looped samples, as raw complex floats or
  SigMF, and empty means isac.make_waveform(parameters). With "At the tx input", connect what goes
  to the transmitter, or a channel that is cabled to it. That may carry any data, and have gaps of
  silence.


  Delay: samples before the first symbol at zero range. None finds it from the direct path.


  status: a dictionary with the lock, delay, offsets, levels, leakage and interference.

file_format: 1
