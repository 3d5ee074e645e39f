# @package _global_
# Rebuilds the shipped 12-lead model. It reads eight leads, from which the other four follow.
defaults:
  - override /data: ptbxl_part
  - override /protocol: next_recording
  - override /model: siamese

name: lead12
data:
  leads: [I, II, V1, V2, V3, V4, V5, V6]
trainer:
  precision: bf16-mixed  # on a processor without bfloat16, 32-true is faster
model:
  members: 2
  people: 256
  returning_weight: 12
  epochs: 8
  steps: 200
  lr: 0.005
  weight_decay: 0.1
  encoder:
    widths: [48, 64, 96, 128]
  augment:
    axis_degrees: 4
    wave_gain: 0.12
    gain: 0.05
    exercise: 0.15
    cheap_device: 0.15
    highpass_hz: 1.5
