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
  multiplicity: ${ params.elements if params else 1 }
- id: kappa
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ params.elements if params else 1 }

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ 0 <= phase_deg <= 180 }
- ${ len(gain) == 2 and 0 < gain[0] <= gain[1] }
- ${ seed >= 0 }
- ${ coupling_db is None or coupling_db < 0 }
- ${ not params or source != 'given' or len(kappa) == params.elements }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.stream_impairment(
        ${params},
        ${ {'drawn': f'isac.draw_kappa({params}.elements, {seed}, {phase_deg}, {gain})', 'given': kappa, 'file': f'isac.load_kappa({file}, {params})'}[str(source)] },
        correct=${correct})
    self.${id}.set_coupling(${ f'isac.calibration.load_for({file}, {params}).coupling' if source == 'file' else f'isac.arrays.coupling({params}, {coupling_db}, {seed})' })
  callbacks:
  - 'set_kappa(${ {''drawn'': f''isac.draw_kappa({params}.elements, {seed}, {phase_deg}, {gain})'', ''given'': kappa, ''file'': f''isac.load_kappa({file}, {params})''}[str(source)] })'
  - |-
    set_coupling(${ f'isac.calibration.load_for({file}, {params}).coupling' if source == 'file' else f'isac.arrays.coupling({params}, {coupling_db}, {seed})' })

documentation: >-
  Multiplies N sample streams by kappa (Inject), or divides them by it (Correct), so that a
  learned calibration can serve any beamformer. Correct undoes the coupling too.


  Kappa is drawn (uniform phases and amplitudes), given as N values, or read from a calibration
  file, and is scaled to a mean power of 1. It may change while running.


  Coupling: how much the nearest elements pass to each other before kappa, such as -15, or None.
  A calibration file brings its own coupling, if it has one.


  Message "kappa": a c32vector, or a learner's status, which brings its coupling. Correct
  silences a dead channel.

file_format: 1
