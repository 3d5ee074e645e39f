# @package _global_
# Shape correlation by length, and clustering. Real data: data=exercise, or ptbxl_part for 12 leads.
defaults:
  - override /model: correlation
  - override /protocol: random_pairs

analyses:
  discrimination:
    _target_: ecgnet.evaluation.analyses.discrimination.Discrimination
    lengths_ms: [100, 200, 300, 400, 500, 600, 700, 800, 900, 1000]
  clustering:
    _target_: ecgnet.evaluation.analyses.clustering.Clustering
    window_ms: 100
    n_factors: 10
