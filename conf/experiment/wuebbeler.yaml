# @package _global_
# The heart vector over random pairs. Real data: data=ptbxl_normal.
defaults:
  - override /model: heart_vector
  - override /protocol: random_pairs

analyses:
  operating_points:
    _target_: ecgnet.evaluation.analyses.operating_points.OperatingPoints
    fnmr: [0.1, 0.03]
    n_ranks: 3
  loops:
    _target_: ecgnet.evaluation.analyses.loops.Loops
