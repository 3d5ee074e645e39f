# @package _global_
defaults:
  - /features: windows
  - _self_

name: lda
model:
  _target_: ecgnet.models.lda.Lda
  shrinkage: 0.1
  fusion: mean  # or vote
