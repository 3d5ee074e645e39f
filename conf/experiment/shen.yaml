# @package _global_
# Slopes and a decision-based network, enrolled at rest. Real data: data=exercise.
defaults:
  - /model@rivals.centres: dbnn
  - /model@rivals.correlation: correlation
  - /model@rivals.lda: lda
  - override /features@rivals.lda.features: slopes
  - override /model: dbnn
  - override /protocol: cross_condition
  - _self_

runs: 30
protocol:
  probe_seconds: 10
  rest_probes: true
rivals:  # none of these depends on chance, so each runs once
  centres:  # the network before the rule moves it
    runs: 1
    model: {epochs: 0}
  correlation:
    runs: 1
    features: {first_lead_only: true}
  lda:
    runs: 1
