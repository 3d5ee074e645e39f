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
  members: 3
  people: 256
  returning_weight: 12
  epochs: 9
  steps: 400
  lr: 0.005
  encoder:
    widths: [24, 48, 80, 112]
  augment:
    exercise: 0.25
    cheap_device: 0.6
    highpass_hz: 6
    lowpass_hz: 11
    colouring: 0.5
    noise: 0.07
    wander: 0.08
