id: isac_stream_impairment
label: Stream Impairment / Correction (Radar)
category: '[ISAC]/Time Domain'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
- id: correct
  label: Mode
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Inject, Correct]
- id: source
  label: Kappa
  dtype: enum
  default: drawn
  options: [drawn, given, file]
  option_labels: [Drawn, Given, From a file]
- id: phase_deg
  label: Largest Phase Error (deg)
  dtype: real
  default: '90'
  hide: ${ 'none' if source == 'drawn' else 'all' }
- id: gain
  label: Gains (min, max)
  dtype: real_vector
  default: (0.95, 1.05)
  hide: ${ 'part' if source == 'drawn' else 'all' }
- id: kappa
  label: Values
  dtype: complex_vector
  default: '[1] * 64'
  hide: ${ 'none' if source == 'given' else 'all' }
- id: file
  label: Calibration
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: coupling_db
  label: Coupling (dB)
  dtype: raw
  default: None
  hide: ${ 'all' if source == 'file' else 'part' if coupling_db is None else 'none' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ params.receivers if params else 1 }
- id: kappa
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ params.receivers if params else 1 }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ 0 <= phase_deg <= 180 }
- ${ len(gain) == 2 and 0 < gain[0] <= gain[1] }
- ${ seed >= 0 }
- ${ coupling_db is None or coupling_db < 0 }
- ${ not params or source != 'given' or len(kappa) in (params.receivers, params.elements) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.stream_impairment(
        ${params},
        ${ {'drawn': f'isac.draw_kappa({params}.receivers, {seed}, {phase_deg}, {gain})', 'given': kappa, 'file': f'isac.load_kappa({file}, {params})'}[str(source)] },
        correct=${correct})
    self.${id}.set_coupling(${ f'isac.calibration.load_for({file}, {params}).coupling' if source == 'file' else f'isac.arrays.coupling({params}, {coupling_db}, {seed})' })
  callbacks:
  - 'set_kappa(${ {''drawn'': f''isac.draw_kappa({params}.receivers, {seed}, {phase_deg}, {gain})'', ''given'': kappa, ''file'': f''isac.load_kappa({file}, {params})''}[str(source)] })'
  - |-
    set_coupling(${ f'isac.calibration.load_for({file}, {params}).coupling' if source == 'file' else f'isac.arrays.coupling({params}, {coupling_db}, {seed})' })

documentation: >-
  In the Mode Inject, it multiplies N streams of samples by kappa, the complex gain of each channel.
  In the Mode Correct, it divides them by kappa and undoes the coupling, so that any beamformer sees
  an ideal array. Correct silences a dead channel.


  Kappa is drawn, given as N complex Values, or read from a Calibration file. A drawn kappa has
  uniform phases within the Largest Phase Error and uniform amplitudes between the two Gains, and
  depends on the Seed. Kappa is scaled to a mean power of 1, and may change while the flowgraph
  runs. With several transmitters, the streams are the receivers', and take their end of kappa.


  Coupling is the level at which the nearest elements pick up each other's signal, such as -15, or
  None. It is applied before kappa. A calibration file brings its own coupling, if it has one.


  The port "kappa" takes a c32vector of N values, or the status of a learner, which brings its
  coupling too.

file_format: 1
