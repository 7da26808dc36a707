id: isac_radio
label: Radio Faults (Radar)
category: '[ISAC]/Time Domain'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: typical
  label: Radio
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [Typical, Ideal]
- id: without
  label: Without
  dtype: raw
  default: '[]'
  hide: ${ 'none' if without else 'part' }
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '15'
- id: add_noise
  label: Add Noise
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if add_noise else 'none' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: droop_db
  label: Droop (dB)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if droop_db is None else 'none' }
- id: ripple_db
  label: Ripple (dB)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if ripple_db is None else 'none' }
- id: mismatch
  label: Mismatch
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if mismatch is None else 'none' }
- id: crystal_ppm
  label: Crystal (ppm)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if crystal_ppm is None else 'none' }
- id: clock_ppm
  label: Sample Clock (ppm)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if clock_ppm is None else 'none' }
- id: carrier_ppm
  label: Carrier (ppm)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if carrier_ppm is None else 'none' }
- id: carrier_offset_hz
  label: Carrier Offset (Hz)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if carrier_offset_hz is None else 'none' }
- id: wander_ppm
  label: Wander (ppm)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if wander_ppm is None else 'none' }
- id: wander_period_s
  label: Wander Period (s)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if wander_period_s is None else 'none' }
- id: linewidth_hz
  label: Linewidth (Hz)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if linewidth_hz is None else 'none' }
- id: image_dbc
  label: IQ Image (dBc)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if image_dbc is None else 'none' }
- id: dc_over_noise_db
  label: DC (dB over noise)
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if dc_over_noise_db is None else 'none' }
- id: tones
  label: Tones
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if tones is None else 'none' }
- id: packets
  label: Packets
  category: Faults
  dtype: raw
  default: None
  hide: ${ 'part' if packets is None else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ params.receivers if params else 1 }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ params.receivers if params else 1 }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ snr_db >= -100 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.radio(
        ${params},
        typical=${typical},
        without=${without},
        snr_db=${snr_db},
        add_noise=${add_noise},
        seed=${seed},
        droop_db=${droop_db},
        ripple_db=${ripple_db},
        mismatch=${mismatch},
        crystal_ppm=${crystal_ppm},
        clock_ppm=${clock_ppm},
        carrier_ppm=${carrier_ppm},
        carrier_offset_hz=${carrier_offset_hz},
        wander_ppm=${wander_ppm},
        wander_period_s=${wander_period_s},
        linewidth_hz=${linewidth_hz},
        image_dbc=${image_dbc},
        dc_over_noise_db=${dc_over_noise_db},
        tones=${tones},
        packets=${packets})

documentation: >-
  Gives N streams of samples the faults of a real radio, and then adds white noise. Its filters add
  no delay. Put it after the Time-Domain Scene, which has the leakage, and before the Stream
  Impairment, so that interference passes through kappa as echoes do.


  A Typical Radio has all the faults at their usual sizes, and an Ideal one has none. Without lists
  faults to leave out, such as ['packets']; the others are passband, crystal, phase-noise, images,
  dc and tones. A value on the Faults tab replaces the radio's own, unless it is None. The same Seed
  gives the same faults and noise.


  SNR is that of a 0 dB target over a whole frame, and sets the noise power. The levels of DC, tones
  and packets are over that power, even when Add Noise is off.


  Droop is the passband's loss at its edges, and Ripple is how far its gain swings up and down.
  Mismatch is the share by which those two may differ between channels, such as 0.03.


  Crystal is how much faster the transmitter's carrier and sample clock are than the receiver's.
  Sample Clock adds to the clock's offset alone, and Carrier and Carrier Offset to the carrier's
  alone. Wander is how far the crystal swings either way, as a sine with the Wander Period.
  Linewidth is that of the phase noise, which all channels share.


  IQ Image and DC have a random phase in each channel.


  Tones is a list of (dB over the noise, angle in degrees), and each may go on with a frequency in
  Hz. Packets is such a list for other transmitters, and each may go on with the share of the
  symbols that it hits.

file_format: 1
