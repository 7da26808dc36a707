id: isac_street
label: Simulated Street (Radar)
category: '[ISAC]/Time Domain'
flags: [throttle]

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '22'
- id: leakage_db
  label: Leakage (dB)
  dtype: real
  default: '40'
  hide: part
- id: walkers
  label: Walkers
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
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
- id: sharing
  label: Sharing
  dtype: string
  default: together
  options: [together, turns, combs]
  option_labels: [Together, In turns, On combs]
  hide: ${ 'none' if params and params.transmitters > 1 else 'all' }
- id: backoff_db
  label: Back-Off (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if backoff_db is None else 'none' }
- id: tx_input
  label: Transmitted
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Random data, At the tx input]

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ params.transmitters if params else 1 }
  hide: ${ not tx_input }

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ params.receivers if params else 1 }
- label: sent
  domain: stream
  dtype: complex
  multiplicity: ${ params.transmitters if params else 1 }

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
        real_time=${real_time},
        walkers=${walkers},
        tx_input=${tx_input},
        leakage_db=${leakage_db},
        sharing=${sharing},
        backoff_db=${backoff_db})

documentation: >-
  Simulates a typical radio with arbitrary channel phases, which sends data into a street with
  houses, cars and, with Walkers, two people. Connect all outputs to a Radar or a Multichannel
  Demodulator whose Transmitted field is "At the tx input".


  It is made for 4 elements, 256 subcarriers, a prefix of 32 samples and 5.8 GHz. A reflector, which
  is the Anchor for the Radar, stands at (30, -14.5) at 20 MS/s and at (15, -30) at 40 MS/s. With
  several transmitters it stands at (52, -8.3) at 20 MS/s.


  The stream is unbroken, unless the Parameters have a frame interval. The street then moves on by
  that with each symbol, and the silence between symbols is left out. The Radar takes its time from
  the samples, so leave the frame interval empty for it.


  SNR is that of a car at 40 m in one symbol, and Leakage is the direct path over that car. Real Time
  keeps the street from running faster than the clock. Frames is the number of symbols to send, and
  0 never ends. The Seed chooses the houses, the phases, the data and the noise.


  The Parameters may have several transmitters, or one elsewhere. Each has its own data and a "sent"
  output. Sharing says whether they send together, in turns of a symbol, or on combs of subcarriers.
  Back-Off is how far the signal lies under the saturation of their amplifiers, and None is linear.


  With Transmitted set to "At the tx input", it sends your own samples, which should have unit mean
  power.

file_format: 1
