# @package _global_
defaults:
  - /features: windows
  - _self_

name: knn
model:
  _target_: ecgnet.models.knn.Knn
  k: 3
  fusion: mean  # or vote
