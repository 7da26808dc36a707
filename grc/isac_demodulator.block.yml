id: isac_demodulator
label: Multichannel Demodulator
category: '[ISAC]/Time Domain'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: isac.parameters()
  hide: part
- id: waveform
  label: Transmit Waveform
  dtype: file_open
  default: ''
- id: delay
  label: Delay (samples)
  dtype: raw
  default: None
  hide: ${ 'none' if delay is not None else 'part' }

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ params.elements }

outputs:
- label: Y
  domain: stream
  dtype: complex
  vlen: ${ params.frame_length }
- label: x
  domain: stream
  dtype: complex
  vlen: ${ params.subcarriers }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.demodulator(
        ${params},
        isac.load_waveform(${waveform}) if ${waveform} else isac.make_waveform(${params}),
        delay=${delay})

documentation: |-
  Aligns and demodulates N receive channels into Y and x. It removes direct leakage and a DC
  spike; start the range window at least 2.5 range cells from zero.

  Inputs: a sample stream for each element, straight from a UHD, Soapy, ZeroMQ or File Source.

  Transmit Waveform: the looped samples, as raw complex floats or SigMF. Empty means
  isac.make_waveform(parameters). Delay: samples before the first symbol at zero range; None finds
  it from the direct path.

  The direct path also corrects skewed channels and swapped I and Q, and shows dropped samples, as
  "rx_time" tags do. Symbols that a drop touches become zeros.

file_format: 1
