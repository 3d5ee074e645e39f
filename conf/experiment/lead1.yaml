# @package _global_
# Rebuilds the shipped one-lead model: folds 1-6 train, 7 validates and calibrates, 8 tests.
defaults:
  - override /data: ptbxl_part
  - override /protocol: next_recording
  - override /model: siamese

name: lead1
data:
  leads: [I]
  train_leads: [I, II, V1, V2, V3, V4, V5, V6]
trainer:
  precision: bf16-mixed  # on a processor without bfloat16, 32-true is faster
model:
  members: 2
  people: 256
  returning_weight: 12
  epochs: 12
  steps: 400
  lr: 0.005
  weight_decay: 0.1
  cohort_weight: 7  # its vectors also show the device, which only the gallery can take out
  augment:
    other_leads: 0.4
    shared_device: 0.6
    cheap_device: 0.2
    highpass_hz: 2
