# @package _global_
defaults:
  - /features: heart_vector
  - _self_

name: heart_vector
model:
  _target_: ecgnet.models.heart_vector.HeartVectorDistance
  max_beats: 100
