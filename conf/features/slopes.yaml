_target_: ecgnet.features.Slopes
front_end:
  _target_: ecgnet.signal.FrontEnd
  baseline: median
  highpass_hz: 0.7
  median_ms: [200, 600]
  lowpass_hz: 50
  hum_hz: [50, 60]
  detector: energy
