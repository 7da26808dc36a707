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
- id: max_speed_mps
  label: Max Speed (m/s)
  dtype: raw
  default: None
  hide: ${ 'none' if max_speed_mps is not None else 'part' }
- id: dwell_s
  label: Dwell (s)
  dtype: raw
  default: None
  hide: ${ 'none' if dwell_s is not None else 'part' }
- id: mean_prefix
  label: Mean Prefix (samples)
  dtype: raw
  default: None
  hide: ${ 'none' if mean_prefix is not None else 'part' }
- id: turn_symbols
  label: Turn Symbols
  dtype: raw
  default: None
  hide: ${ 'none' if turn_symbols is not None else 'part' }

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ params.receivers if params else 1 }
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ params.transmitters if params else 1 }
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
        delay=${delay},
        max_speed_mps=${max_speed_mps},
        dwell_s=${dwell_s},
        mean_prefix=${mean_prefix},
        turn_symbols=${turn_symbols})

documentation: >-
  The receiver. It finds the OFDM symbols in N streams of samples, and turns each symbol into one
  frame. The outputs are Y, which has N rows of S received subcarriers, and x, the S values that
  were sent.


  It uses the direct path from the transmitter to correct the passband, the offsets of carrier and
  clock, phase noise, IQ images, skewed channels and swapped I and Q. Then it subtracts that path,
  and any stray tones. A symbol that is lost, silent or hit by another transmitter's packet becomes
  a frame of zeros.


  There is one input stream for each channel, straight from a UHD, Soapy, ZeroMQ or File Source. The
  block follows the tags "rx_time" and "rx_freq", and checks "rx_rate".


  Transmitted says how the block learns what was sent. With "A loop", Transmit Waveform names the
  file that the transmitter repeats, as raw complex floats or SigMF; left empty, it is
  isac.make_waveform(parameters). With "At the tx input", connect the samples that go to the
  transmitter, or a receive channel that is cabled to it. That signal may carry any data, and may
  have gaps of silence.


  Delay is the number of received samples before the first symbol of a target at zero range. None
  finds it from the direct path.


  With a Max Speed, the block sums as many symbols into a frame as that radial speed allows, and
  tags the frames' interval for the blocks that follow. It then changes its model of the radio only
  once in a Dwell, so let the detector integrate over as long. Mean Prefix is for LTE and 5G NR,
  where it is a fourteenth of the FFT size and the Parameters have the shorter prefix.


  With several transmitters, each has a tx input, and Y has a row for each pair of a transmitter and
  a channel. They may send at once, on combs of subcarriers, or in turns. If a turn is longer than
  one symbol, give as Turn Symbols the number after which each has had its turn.


  The port "status" sends a dictionary with the state of the lock, the delay, the offsets of carrier
  and clock, the levels, the leakage and any interference.

file_format: 1
