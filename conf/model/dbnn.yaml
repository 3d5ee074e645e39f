# @package _global_
defaults:
  - /features: slopes
  - _self_

name: dbnn
model:
  _target_: ecgnet.models.dbnn.Dbnn
  n_centres: 1
  eta: 0.01
  eta_decay: 0.7
  epochs: 8  # 0 keeps the starting centres
  gate: 2.0
  fusion: mean  # or vote
