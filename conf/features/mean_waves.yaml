_target_: ecgnet.features.MeanWaves
n_beats: 10
n_samples: 45
before_ms: 250
after_ms: 450
front_end:
  _target_: ecgnet.signal.FrontEnd
  baseline: highpass
  highpass_hz: 0.7
  median_ms: [200, 600]
  lowpass_hz: 40
  hum_hz: [50, 60]
  detector: energy
