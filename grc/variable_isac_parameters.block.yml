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
- id: shape
  label: Array
  dtype: enum
  default: line
  options: [line, circle, panel, given, file]
  option_labels: [Uniform line, Circle, Panel, Positions, CSV file]
  hide: ${ 'part' if path or shape == 'line' else 'none' }
- id: radius_m
  label: Radius (m)
  dtype: real
  default: '0.02'
  hide: ${ 'none' if shape == 'circle' else 'all' }
- id: rows
  label: Rows
  dtype: int
  default: '2'
  hide: ${ 'none' if shape == 'panel' else 'all' }
- id: given_m
  label: Positions (m)
  dtype: raw
  default: None
  hide: ${ 'none' if shape == 'given' else 'all' }
- id: array_file
  label: Positions File
  dtype: file_open
  default: ''
  hide: ${ 'none' if shape == 'file' else 'all' }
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
  hide: ${ 'all' if shape not in ('line', 'panel') else 'part' if path or not element_spacing_m else 'none' }
- id: range_m
  label: Range Window (m)
  dtype: real_vector
  default: (10, 43.75)
  hide: ${ 'part' if path else 'none' }
- id: sector_deg
  label: Sector (deg)
  dtype: raw
  default: None
  hide: ${ 'part' if path or sector_deg is None else 'none' }
- id: elevation_deg
  label: Elevations (deg)
  dtype: raw
  default: None
  hide: ${ 'part' if path or elevation_deg is None else 'none' }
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
- id: transmitters
  label: Transmitters M
  category: Transmitters
  dtype: int
  default: '1'
  hide: ${ 'part' if path or transmitters == 1 else 'none' }
- id: tx_spacing_m
  label: Transmitter Spacing (m)
  category: Transmitters
  dtype: raw
  default: None
  hide: ${ 'part' if path or tx_spacing_m is None else 'none' }
- id: tx_positions_m
  label: Transmitter Positions (m)
  category: Transmitters
  dtype: raw
  default: None
  hide: ${ 'part' if path or tx_positions_m is None else 'none' }
- id: transmitter_m
  label: Transmitter Site (m)
  category: Transmitters
  dtype: raw
  default: None
  hide: ${ 'part' if path or transmitter_m is None else 'none' }

# Fields with the names of isac.parameters' arguments are checked by it. GRC evaluates the value
# once to define the variable, and again, when its ID is known, to look for errors.
value: ${ isac.companion.variable(isac.arrays.with_positions(locals(), id in globals()), check=id in globals()) }

templates:
  imports: from gnuradio import isac
  var_make: self.${id} = ${id} = isac.capture_parameters(${path}) if ${path} else isac.companion.with_transmitters(isac.parameters(${elements}, ${subcarriers}, ${subcarrier_spacing_hz}, ${carrier_hz},
    ${element_spacing_m if shape == 'line' else None}, ${range_m}, (${sector_deg}), ${frame_interval_s}, ${cyclic_prefix},
    ${None if shape == 'line' else f'isac.arrays.of_shape({str(shape)!r}, {elements}, {carrier_hz}, {element_spacing_m}, {radius_m}, {rows}, ({given_m}), {array_file})'},
    (${elevation_deg}), transmitter_m=(${transmitter_m})), ${transmitters}, ${tx_spacing_m}, (${tx_positions_m}))
  callbacks:
  - self.set_${id}(isac.capture_parameters(${path}) if ${path} else isac.companion.with_transmitters(isac.parameters(${elements}, ${subcarriers}, ${subcarrier_spacing_hz}, ${carrier_hz},
    ${element_spacing_m if shape == 'line' else None}, ${range_m}, (${sector_deg}), ${frame_interval_s}, ${cyclic_prefix},
    ${None if shape == 'line' else f'isac.arrays.of_shape({str(shape)!r}, {elements}, {carrier_hz}, {element_spacing_m}, {radius_m}, {rows}, ({given_m}), {array_file})'},
    (${elevation_deg}), transmitter_m=(${transmitter_m})), ${transmitters}, ${tx_spacing_m}, (${tx_positions_m})))

documentation: >-
  Describes the array, the waveform and where to search. Every ISAC block takes this variable as its
  Parameters, so that they cannot disagree. Give it the ID params, and new blocks find it by
  themselves. The defaults are the paper's.


  Elements N is the number of receive antennas, from 1 to 1024, and Array is their layout. The x axis
  is along the boresight, y is towards positive angles, and z is up. A Circle of the given Radius lies
  level, with element 0 on the x axis and the next towards y. A Panel with the given Rows faces the
  boresight, and is numbered row by row from the top. Positions and a Positions File have a row of
  x, y and perhaps z for each element.


  Element Spacing is that of a line or a panel, and None is half a wavelength. Every array but a
  line at that spacing needs the Carrier.


  Subcarriers S is the length of the FFT, and S times the Subcarrier Spacing is the sample rate.
  Cyclic Prefix is for the blocks that handle samples, and None is 7 % of a symbol. Frame Interval
  is the time from one frame to the next, which velocities and tracks need.


  Range Window, Sector and Elevations are each the minimum and the maximum to search, and may change
  while the flowgraph runs. A Sector of None is all that the array can tell apart, and a "sector"
  tag on the frames overrides it until it is changed. Elevations of None are all elevations for an
  array with height, and the horizon for any other.


  Transmitters M, up to 8, each make a pair with every element, and those pairs are the array that
  is calibrated and searched. They stand along the receivers' line at the Transmitter Spacing, where
  None makes all pairs one line, or at the Transmitter Positions, a row for each. Transmitter Site
  is x, y and perhaps z, if they stand apart from the array.


  If From Capture names a recording, all values are read from it when the flowgraph starts. The
  number of ports follows that file too, if GRC can find it, so give its whole path.

file_format: 1
