# @package _global_
# Rebuilds the shipped one-lead model.
# Folds 1-7 train. Fold 8's people with one recording set the thresholds, and its others test.
defaults:
  - override /data: ptbxl_part
  - override /protocol: next_recording
  - override /model: siamese

name: lead1
data:
  train_folds: [1, 2, 3, 4, 5, 6, 7]
  validation_folds: []
  leads: [I]
  train_leads: [I, II, V1, V2, V3, V4, V5, V6]
model:
  members:
    beat:
      networks: 2
      weight: 0.55
    qrs:  # learns from lead I alone, without slopes or blended people
      weight: 0.25
      window_ms: [160, 200]  # with room for heart_rate, which keeps beat_ms of it
      beat_ms: [120, 136]
      fs: 125
      step_share: 0.25
      transforms: [mean, heart_rate, scale, compress]
      augment:
        _target_: ecgnet.nn.transforms.Augment
        axis_degrees: 0
        other_leads: 0
        blend: 0
        borrowed_change: 0
        shared_device: 0.6
        cheap_device: 0.2
        highpass_hz: 2
        lowpass: 0.4
    narrow_qrs:
      weight: 0.2
      window_ms: [96, 120]
      beat_ms: [64, 80]
      fs: 125
      step_share: 0.25
  people: 256
  returning_weight: 12
  lr: 0.005
  weight_decay: 0.1
  epochs: 22
  steps: 250
  transforms: [mean, heart_rate, scale, slopes, compress]
  size_weight: 0.3
  cohort_weight: 7  # its vectors also show the device, which only the gallery can take out
  augment:
    other_leads: 0.3
    shared_device: 0.6
    cheap_device: 0.2
    highpass_hz: 2
    lowpass: 0.5
