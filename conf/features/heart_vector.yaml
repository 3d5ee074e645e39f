_target_: ecgnet.features.HeartVector
window_ms: 100
margin_ms: 10  # the largest shift
fs: 500
front_end:
  _target_: ecgnet.signal.FrontEnd
  baseline: median
  highpass_hz: 0.7
  median_ms: [1000]
  lowpass_hz: 75
  hum_hz: [50, 60]
  detector: derivative
