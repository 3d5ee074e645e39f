# @package _global_
# Intervals with and without QT correction, as time passes. Real data: data=fantasia or mitdb.
defaults:
  - /model@rivals.mlp_qt: mlp
  - /model@rivals.mlp_qrs: mlp
  - /model@rivals.bayes_qtc: naive_bayes
  - /model@rivals.bayes_qtc_pooled: naive_bayes
  - /model@rivals.bayes_qt: naive_bayes
  - /model@rivals.bayes_qrs: naive_bayes
  - /model@rivals.knn_qtc: knn
  - /model@rivals.knn_qt: knn
  - /model@rivals.knn_qrs: knn
  - override /features@rivals.mlp_qt.features: qt
  - override /features@rivals.mlp_qrs.features: qrs
  - override /features@rivals.bayes_qtc.features: qtc
  - override /features@rivals.bayes_qtc_pooled.features: qtc
  - override /features@rivals.bayes_qrs.features: qrs
  - override /features@rivals.knn_qtc.features: qtc
  - override /features@rivals.knn_qt.features: qt
  - override /features@rivals.knn_qrs.features: qrs
  - override /model: mlp
  - override /features: qtc
  - override /protocol: ageing
  - _self_

name: mlp_qtc
model:
  epochs: 12
  batch_size: 512
  lr: 0.02
  noise: 0.2
  search:
    hidden: [[24], [64]]
rivals:
  mlp_qt: {model: "${model}"}
  mlp_qrs: {model: "${model}"}
  bayes_qtc_pooled:
    features: {alpha: pooled}
analyses:
  open_set: null
  votes:
    _target_: ecgnet.evaluation.analyses.votes.Votes
    sizes: [1, 5, 10]
    over_time: true
    shown: 5
    panels:
      - [mlp_qtc, mlp_qt, mlp_qrs]
      - [bayes_qtc, bayes_qtc_pooled, bayes_qt, bayes_qrs]
      - [knn_qtc, knn_qt, knn_qrs]
    tests: [[mlp_qtc, mlp_qt], [bayes_qtc, bayes_qt], [knn_qtc, knn_qt]]
  qt_rr:
    _target_: ecgnet.evaluation.analyses.qt_rr.QtAgainstRr
