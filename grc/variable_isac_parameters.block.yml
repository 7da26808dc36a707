id: variable_isac_parameters
label: ISAC Parameters (Radar)
category: '[ISAC]'
flags: [show_id, python]

parameters:
- id: elements
  label: Elements N
  dtype: int
  default: '64'
  hide: ${ 'part' if path else 'none' }
- id: subcarriers
  label: Subcarriers S
  dtype: int
  default: '256'
  hide: ${ 'part' if path else 'none' }
- id: subcarrier_spacing_hz
  label: Subcarrier Spacing (Hz)
  dtype: real
  default: 240e3
  hide: ${ 'part' if path else 'none' }
- id: carrier_hz
  label: Carrier (Hz)
  dtype: raw
  default: 60e9
  hide: ${ 'part' if path else 'none' }
- id: element_spacing_m
  label: Element Spacing (m)
  dtype: raw
  default: None
  hide: ${ 'part' if path or not element_spacing_m else 'none' }
- id: range_m
  label: Range Window (m)
  dtype: real_vector
  default: (10, 43.75)
  hide: ${ 'part' if path else 'none' }
- id: sector_deg
  label: Sector (deg)
  dtype: real_vector
  default: (-90, 90)
  hide: ${ 'part' if path else 'none' }
- id: frame_interval_s
  label: Frame Interval (s)
  dtype: raw
  default: None
  hide: ${ 'part' if path or not frame_interval_s else 'none' }
- id: cyclic_prefix
  label: Cyclic Prefix (samples)
  dtype: raw
  default: None
  hide: ${ 'part' if path or not cyclic_prefix else 'none' }
- id: path
  label: From Capture
  dtype: file_open
  default: ''
  hide: ${ 'none' if path else 'part' }

# Fields with the names of isac.parameters' arguments are checked by it. GRC evaluates the value
# once to define the variable, and again, when its ID is known, to look for errors.
value: ${ isac.companion.variable(locals(), check=id in globals()) }

templates:
  imports: from gnuradio import isac
  var_make: self.${id} = ${id} = isac.capture_parameters(${path}) if ${path} else isac.parameters(${elements}, ${subcarriers}, ${subcarrier_spacing_hz}, ${carrier_hz}, ${element_spacing_m}, ${range_m},
    ${sector_deg}, ${frame_interval_s}, ${cyclic_prefix})
  callbacks:
  - self.set_${id}(isac.capture_parameters(${path}) if ${path} else isac.parameters(${elements}, ${subcarriers}, ${subcarrier_spacing_hz}, ${carrier_hz}, ${element_spacing_m}, ${range_m}, ${sector_deg},
    ${frame_interval_s}, ${cyclic_prefix}))

documentation: >-
  Array, waveform and field of view. Every ISAC block takes this variable as its Parameters, so
  that they cannot disagree. Give it the ID params, and new blocks find it by themselves. The
  defaults are the paper's.


  Elements: of a uniform linear array, 2 to 1024. Element Spacing: None is half a wavelength,
  which needs no Carrier (None).


  Range Window, Sector: minimum and maximum to search. A sector that travels with the frames
  overrides this one. Both may change while running.


  Frame Interval: turns Doppler into velocity. Cyclic Prefix: for time-domain blocks; None is 7 %
  of a symbol.


  From Capture: if set, all values are read from that file when the flowgraph starts. The
  number of ports follows the file too, if GRC can find it: give its whole path.

file_format: 1
