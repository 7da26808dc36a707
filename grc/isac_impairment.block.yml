id: isac_impairment
label: Gain-Phase Impairment (Radar)
category: '[ISAC]/Simulation'

parameters:
- id: params
  label: Parameters
  dtype: raw
  default: params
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
- id: drift_deg
  label: Drift (deg a frame)
  dtype: real
  default: '0'
  hide: ${ 'none' if drift_deg else 'part' }

inputs:
- label: Y
  domain: stream
  dtype: complex
  vlen: ${ params.frame_length if params else 1 }
- id: jump
  domain: message
  optional: true

outputs:
- label: Y
  domain: stream
  dtype: complex
  vlen: ${ params.frame_length if params else 1 }
- label: kappa
  domain: stream
  dtype: complex
  vlen: ${ params.elements if params else 1 }
  optional: true

asserts:
- '${ isinstance(params, isac.parameters)  # Parameters: the ID of an ISAC Parameters block }'
- ${ 0 <= phase_deg <= 180 }
- ${ len(gain) == 2 and 0 < gain[0] <= gain[1] }
- ${ seed >= 0 }
- ${ coupling_db is None or coupling_db < 0 }
- ${ not params or source != 'given' or len(kappa) == params.elements }
- ${ drift_deg >= 0 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.impairment(
        ${params},
        ${ {'drawn': f'isac.draw_kappa({params}.elements, {seed}, {phase_deg}, {gain}, {params}.transmitters)', 'given': kappa, 'file': f'isac.load_kappa({file}, {params})'}[str(source)] },
        drift_deg=${drift_deg},
        seed=${seed})
    self.${id}.set_coupling(${ f'isac.calibration.load_for({file}, {params}).coupling' if source == 'file' else f'isac.arrays.coupling({params}, {coupling_db}, {seed})' })
  callbacks:
  - 'set_kappa(${ {''drawn'': f''isac.draw_kappa({params}.elements, {seed}, {phase_deg}, {gain}, {params}.transmitters)'', ''given'': kappa, ''file'': f''isac.load_kappa({file}, {params})''}[str(source)] })'
  - set_drift(${drift_deg})
  - |-
    set_coupling(${ f'isac.calibration.load_for({file}, {params}).coupling' if source == 'file' else f'isac.arrays.coupling({params}, {coupling_db}, {seed})' })

documentation: >-
  Simulates the errors of an array's channels: it multiplies each element's row of Y by that
  element's complex gain, kappa. The optional output kappa gives the true values, for a display.


  Kappa is drawn, given as N complex Values, or read from a Calibration file. A drawn kappa has
  uniform phases within the Largest Phase Error and uniform amplitudes between the two Gains, and
  depends on the Seed. Kappa is scaled to a mean power of 1, and may change while the flowgraph
  runs.


  Coupling is the level at which the nearest elements pick up each other's signal, such as -15, or
  None. It is applied before kappa. A calibration file brings its own coupling, if it has one.


  Drift makes each phase take a random walk, and is the RMS size of one frame's step. Any message at
  the port "jump" gives every element a new phase, as a retune does.

file_format: 1
