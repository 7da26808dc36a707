id: isac_street
label: Simulated Street (Radar)
category: '[ISAC]/Time Domain'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '22'
- id: real_time
  label: Real Time
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: frames
  label: Frames
  dtype: int
  default: '0'
  hide: ${ 'none' if frames else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ params.elements if params else 1 }
- label: sent
  domain: stream
  dtype: complex

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- '${ not params or bool(params.carrier_hz)  # Parameters: a carrier }'
- ${ frames >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.street(
        ${params},
        frames=${frames},
        seed=${seed},
        snr_db=${snr_db},
        real_time=${real_time})

documentation: >-
  Simulates a typical radio with arbitrary channel phases, which sends data into a street with
  houses and cars. Connect all outputs to a Multichannel Demodulator whose Transmitted field is "At
  the tx input".


  It is made for 4 elements, 256 subcarriers 156.25 kHz apart, a prefix of 32 samples, 5.8 GHz,
  ranges of 12 to 110 m and a frame interval of 0.5 ms. The street moves on by one frame interval
  with each symbol, and any silence between symbols is left out.


  A reflector stands at (15, -30), which is the Anchor for a learner. To see the cars, integrate 128
  frames and remove the clutter.


  SNR is that of a car at 40 m, in one frame. Real Time keeps the street from running faster than
  the clock. Frames is the number of symbols to send, and 0 never ends. The Seed chooses the houses,
  the phases, the data and the noise.

file_format: 1
