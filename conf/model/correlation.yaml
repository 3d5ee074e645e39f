# @package _global_
defaults:
  - /features: shape
  - _self_

name: correlation
model:
  _target_: ecgnet.models.correlation.Correlation
