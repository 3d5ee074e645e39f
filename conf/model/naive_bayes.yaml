# @package _global_
defaults:
  - /features: qt
  - _self_

name: naive_bayes
model:
  _target_: ecgnet.models.naive_bayes.NaiveBayes
  smoothing: 0.01
  fusion: mean  # or vote
