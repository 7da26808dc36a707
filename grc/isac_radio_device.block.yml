id: isac_radio_device
label: SoapySDR Radio Device (Radar)
category: '[ISAC]/Time Domain'
flags: [throttle]

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: device
  label: Device
  dtype: string
  default: ''
- id: rx_gain_db
  label: Receive Gain (dB)
  dtype: raw
  default: None
- id: tx_gain_db
  label: Transmit Gain (dB)
  dtype: raw
  default: None
- id: waveform
  label: Transmit Waveform
  dtype: file_open
  default: ''
  hide: ${ 'none' if waveform else 'part' }
- id: rx_antenna
  label: Receive Antenna
  dtype: string
  default: ''
  hide: ${ 'none' if rx_antenna else 'part' }
- id: tx_antenna
  label: Transmit Antenna
  dtype: string
  default: ''
  hide: ${ 'none' if tx_antenna else 'part' }
- id: dwell_s
  label: Dwell (s)
  dtype: real
  default: '0.1'
  hide: part
- id: latency_s
  label: Latency (s)
  dtype: real
  default: '0.25'
  hide: part
- id: more_waveforms
  label: Further Waveforms
  dtype: raw
  default: '[]'
  hide: ${ 'none' if waveform and params and params.transmitters > 1 else 'all' }
- id: listen
  label: Listen Only
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if listen else 'part' }

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ params.receivers if params else 1 }
- id: status
  domain: message
  optional: true

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ dwell_s > 0 }
- ${ latency_s > 0 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.radio_device(
        ${params},
        ${device},
        rx_gain_db=${rx_gain_db},
        tx_gain_db=${tx_gain_db},
        waveform=isac.load_waveform([${waveform}, *${more_waveforms}]) if ${waveform} else None,
        rx_antenna=${rx_antenna},
        tx_antenna=${tx_antenna},
        dwell_s=${dwell_s},
        latency_s=${latency_s},
        listen=${listen})

documentation: >-
  A radio that sends a loop and receives any number of channels, with AGC off. The Parameters give
  the channels, the sample rate and the carrier. Transmitting may need a licence.


  Device takes SoapySDR's arguments, which must name the driver, as in driver=uhd,serial=31AB. Nothing
  is sent until you give a device, a carrier, the Receive Gain and the Transmit Gain. With
  driver=isac and gains of 30 dB it is a simulated radio in a street, whose Anchor is (40, -25).


  Transmit Waveform names the file to repeat, as raw complex floats or SigMF, within ±1. Left empty,
  it is isac.sounding_loop(parameters). The receiver needs the same loop. With several transmitters,
  Further Waveforms lists the files of the second and the rest. Receive Antenna and Transmit Antenna
  are the driver's names for its connectors. With Listen Only it sends nothing and needs no Transmit
  Gain, as another radio sends the loop.


  The transmitter is fed whatever the other blocks do. If they fall behind by more than the Latency,
  samples are skipped after a whole number of Dwells, and an rx_time tag marks the gap. The port
  "status" gives the share of the samples that was used, and the overflows and underflows.

file_format: 1
