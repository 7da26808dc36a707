# What commit 24f8610 added to 6dfbdd1. It is never changed. A * comes before keyword-only ones.
blocks:
  isac_demodulator: [params, sent, waveform, delay, max_speed_mps, dwell_s, mean_prefix]
  isac_gradient_learner: [params, loss, function, learning_rate, batch, max_targets, anchor, learning,
    load, save, integrate, coupling]
  isac_radar: [params, sent, waveform, max_speed_mps, dwell_s, anchor, tracks_path, detections_path, load,
    save, target_size_m, pfa, max_targets, coupling, delay, mean_prefix]
  isac_radio_device: [params, device, rx_gain_db, tx_gain_db, waveform, rx_antenna, tx_antenna, dwell_s,
    latency_s]
  isac_sample_sink: [params, path, sent, waveform]
  isac_street: [params, snr_db, leakage_db, walkers, real_time, frames, seed]
commands:
  calibrate: [--anchor, --array, --axes, --calibration, --carrier, --channels, --circle, --conjugate,
    --coupling, --cp, --datatype, --delay, --dwell, --element-spacing, --elevation, --frame-interval,
    --integrate, --iterations, --known, --max-speed, --memory, --method, --output, --range, --reference-channel,
    --report, --sample-rate, --sector, --subcarrier-spacing, --subcarriers, --tx, --variable]
  demo: [--frames, --out, --seconds, --seed]
  detect: [--anchor, --array, --axes, --calibration, --carrier, --channels, --circle, --conjugate, --coupling,
    --cp, --datatype, --delay, --doppler-taper, --dwell, --element-spacing, --elevation, --frame-interval,
    --grid, --integrate, --learn, --max-speed, --max-targets, --memory, --method, --no-refine, --output,
    --pfa, --posterior-mean, --range, --range-taper, --reference-channel, --remove-clutter, --report,
    --sample-rate, --save-calibration, --sector, --subcarrier-spacing, --subcarriers, --target-size, --threads,
    --threshold, --tracks, --tx, --variable]
  live: [--anchor, --array, --calibration, --carrier, --channels, --circle, --coupling, --cp, --detections,
    --device, --duration, --dwell, --element-spacing, --elevation, --latency, --max-speed, --max-targets,
    --no-console, --output, --pfa, --range, --record, --report, --rx-antenna, --rx-gain, --sample-rate,
    --save-calibration, --sector, --subcarriers, --target-size, --tx, --tx-antenna, --tx-gain]
  plan: [--array, --at, --carrier, --channels, --circle, --cp, --cross-section, --dwell, --dynamic-range,
    --element-spacing, --elevation, --isolation, --max-speed, --no-trial, --noise-figure, --power, --range,
    --rx-antenna-gain, --sample-rate, --sector, --subcarriers, --tx, --tx-antenna-gain]
  simulate: [--array, --bursts, --calibration, --carrier, --carrier-offset, --carrier-ppm, --circle, --clip,
    --clock-ppm, --coupling, --cp, --crystal-ppm, --datatype, --dc, --dc-over-noise, --dead, --delay,
    --drift, --droop, --drop, --element-spacing, --elements, --elevation, --frame-interval, --frames,
    --gain-error, --hold, --iq-image, --jump, --leakage, --linewidth, --loop, --max-doppler, --mismatch,
    --modulation, --packets, --phase-error, --presence, --random-targets, --range, --ripple, --sample-rate,
    --sector, --seed, --shorten, --skews, --snr, --split, --standard, --street, --subcarrier-spacing,
    --subcarriers, --swap-iq, --tag-drops, --target, --time-domain, --tone, --typical-radio, --unused,
    --wander, --wander-period, --without]
  track: [--anchor, --array, --axes, --calibration, --carrier, --channels, --circle, --conjugate, --coupling,
    --cp, --datatype, --delay, --detections, --dwell, --element-spacing, --elevation, --frame-interval,
    --max-speed, --max-targets, --output, --pfa, --range, --reference-channel, --report, --sample-rate,
    --save-calibration, --sector, --subcarrier-spacing, --subcarriers, --target-size, --tx, --variable]
python:
  Capture.corrections: []
  Capture.warnings: []
  EmLearner.misfit_changes: []
  Frames: [y, x, sectors, truth, has_sectors, slopes, passband_doubt]
  Layout: []
  Piece: []
  Radar: [params, grid, settings]
  Radar.facts: []
  Radar.finish: []
  Radar.process: [frames, time_s]
  Radar.request_view: []
  Radar.retune: [carrier_hz, keep_kappa]
  Radar.warnings: []
  RadarSettings: [max_speed_mps, dwell_s, anchor, calibration, target_size_m, pfa, max_targets, coupling]
  RadarSettings.among: [values]
  RadarSettings.framing: []
  RadarSettings.search: [dwell_frames]
  SampleRecorder: [name, params, waveform, track_settings]
  SampleRecorder.write: [samples, first, sent]
  Transceiver: [params, device, '*', rx_gain_db, tx_gain_db, waveform, rx_antenna, tx_antenna, dwell_s,
    latency_s]
  Transceiver.close: []
  Transceiver.read: [timeout_s]
  Transceiver.received: []
  Transceiver.setting: [key]
  Transceiver.status: []
  capture_parameters: [paths, '*', sector_deg, range_m, elevation_deg, subcarrier_spacing_hz, carrier_hz,
    frame_interval_s, element_spacing_m, element_positions_m, array, circle_radius_m, axes, variables,
    conjugate, waveform, reference_channel, subcarriers, cyclic_prefix, sample_rate_hz, channels, datatype,
    delay, fallback, max_speed_mps, dwell_s]
  capture_source: [params, path, '*', repeat, sector_deg, range_m, elevation_deg, subcarrier_spacing_hz,
    carrier_hz, frame_interval_s, element_spacing_m, element_positions_m, array, circle_radius_m, axes,
    variables, conjugate, waveform, reference_channel, subcarriers, cyclic_prefix, sample_rate_hz, channels,
    datatype, delay, max_speed_mps, dwell_s]
  demodulator: [params, waveform, delay, max_speed_mps, dwell_s, mean_prefix]
  find_layout: [samples, subcarriers]
  kernel.demodulator: [params, waveform, delay, max_speed_mps, dwell_s, mean_prefix]
  kernel.demodulator.fill: [y, x, slopes]
  kernel.demodulator.reading: [params, length, read, delay, max_speed_mps, dwell_s, mean_prefix]
  kernel.detection_writer.expect: [params, integrate]
  kernel.detector.detect: [y, x, sectors, kappas, maps, misfits_db]
  kernel.em_learner.misfit_changes: []
  kernel.frame_grid: [params, max_speed_mps, dwell_s, mean_prefix, spacing_s]
  kernel.frame_grid.dwell_frames: []
  kernel.frame_grid.interval_s: []
  kernel.frame_grid.symbol_s: []
  kernel.frame_grid.symbols: []
  kernel.frame_sum: [params, symbols]
  kernel.frame_sum.add: [y, x]
  kernel.reception.corrections: []
  kernel.reception.passband_doubt_db: []
  kernel.search_view.background: []
  kernel.search_view.peaks: []
  open_capture: [paths, '*', sector_deg, range_m, elevation_deg, subcarrier_spacing_hz, carrier_hz, frame_interval_s,
    element_spacing_m, element_positions_m, array, circle_radius_m, axes, variables, conjugate, waveform,
    reference_channel, subcarriers, cyclic_prefix, sample_rate_hz, channels, datatype, delay, fallback,
    max_speed_mps, dwell_s]
  radar: [params, waveform, delay, '*', mean_prefix, tracks_path, detections_path, save]
  radar.calibration: []
  radar.summary: []
  radio_device: [params, device]
  sample_sink: [params, name, waveform]
  sounding_loop: [params]
  standard_signal: [name, samples, seed]
  street: [params, '*', frames, seed, snr_db, real_time, walkers, leakage_db]
  track_capture: [paths, settings]
