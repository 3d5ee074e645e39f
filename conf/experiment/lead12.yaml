# @package _global_
# Rebuilds the shipped 12-lead model. It reads eight leads, from which the other four follow.
# Folds 1-7 train. Fold 8's people with one recording set the thresholds, and its others test.
defaults:
  - override /data: ptbxl_part
  - override /protocol: next_recording
  - override /model: siamese

name: lead12
data:
  train_folds: [1, 2, 3, 4, 5, 6, 7]
  validation_folds: []
  leads: [I, II, V1, V2, V3, V4, V5, V6]
model:
  members:
    beat:
      networks: 3
      weight: 0.7
    # Chest electrodes sit differently from site to site, so the limb leads also count on their own.
    limb_beat:
      weight: 0.18
      leads: [I, II]
      step_share: 0.3
      augment:
        _target_: ecgnet.nn.transforms.Augment
        axis_degrees: 4
        exercise: 0.2
        stretch: 0.03
        wave_gain: 0.12
        gain: 0.05
        cheap_device: 0.2
        highpass_hz: 1.5
        jitter_ms: 1.5
    limb_qrs:
      weight: 0.12
      leads: [I, II]
      step_share: 0.3
      augment: ${..limb_beat.augment}
      window_ms: [160, 200]
      beat_ms: [120, 136]
      fs: 125
  people: 192
  returning_weight: 12
  lr: 0.006
  weight_decay: 0.1
  encoder:
    widths: [32, 48, 64, 96]
  epochs: 20
  steps: 250
  transforms: [mean, heart_rate, limb_leads, slopes, compress]
  augment:
    axis_degrees: 3
    exercise: 0.12
    stretch: 0.03
    wave_gain: 0.1
    gain: 0.04
    cheap_device: 0.1
    highpass_hz: 1.5
    jitter_ms: 1.5
    noise: 0.015
    wander: 0.04
