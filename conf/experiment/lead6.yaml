# @package _global_
# Rebuilds the shipped six-lead model. It reads I and II, from which the other limb leads follow.
# Folds 1-7 train. Fold 8's people with one recording set the thresholds, and its others test.
defaults:
  - override /data: ptbxl_part
  - override /protocol: next_recording
  - override /model: siamese

name: lead6
data:
  train_folds: [1, 2, 3, 4, 5, 6, 7]
  validation_folds: []
  leads: [I, II]
model:
  members:
    beat:
      networks: 2
      weight: 0.6
    qrs:
      weight: 0.4
      window_ms: [160, 200]  # with room for heart_rate, which keeps beat_ms of it
      beat_ms: [120, 136]
      fs: 125
      step_share: 0.4
  people: 192
  returning_weight: 12
  lr: 0.006
  weight_decay: 0.1
  encoder:
    widths: [32, 48, 64, 96]
  epochs: 14
  steps: 250
  transforms: [mean, heart_rate, limb_leads, slopes, compress]
  augment:
    axis_degrees: 4
    exercise: 0.2
    stretch: 0.03
    wave_gain: 0.12
    gain: 0.05
    cheap_device: 0.2
    highpass_hz: 1.5
    jitter_ms: 1.5
    lowpass: 0.25
