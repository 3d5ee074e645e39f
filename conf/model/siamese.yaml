# @package _global_
defaults:
  - /features: embedding_windows
  - encoder@model.encoder: conv
  - loss@model.loss: supervised_contrastive
  - _self_

name: siamese
model:
  _target_: ecgnet.models.siamese.Siamese
  members: 1
  people: 64
  views: 2
  returning_weight: 10
  epochs: 10
  steps: 40
  lr: 0.004
  weight_decay: 0.05
  optimiser: muon  # or adamw
  polarity: blend  # or both
  cohort_weight: 15  # a gallery of this many counts as much as the training cohort
  augment:
    _target_: ecgnet.models.embedding.augment.Augment
    axis_degrees: 5
    other_leads: 0.5
    blend: 0.5
    borrowed_change: 0.5
    exercise: 0.3
    stretch: 0.04
    wave_gain: 0.15
    gain: 0.07
    cheap_device: 0.3
    highpass_hz: 3
    jitter_ms: 2
    noise: 0.02
    wander: 0.05
    shared_device: 0
    device_noise: 0.2
