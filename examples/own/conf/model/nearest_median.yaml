# @package _global_
defaults:
  - /features: windows
  - _self_

name: nearest_median
model:
  _target_: my_model.NearestMedian
