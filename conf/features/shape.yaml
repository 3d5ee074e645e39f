_target_: ecgnet.features.Shape
window_ms: 500
share_before: 0.4
margin_ms: 25  # delays lie within a window of 50 ms
n_beats: 10
from_second: 60
fs: 200
first_lead_only: false
front_end:
  _target_: ecgnet.signal.FrontEnd
  baseline: highpass
  highpass_hz: 0.7
  median_ms: [200, 600]
  lowpass_hz: 45
  hum_hz: [50, 60]
  detector: energy
