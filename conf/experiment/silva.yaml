# @package _global_
# Mean waves, the nearest neighbour and majority votes. Real data: data=mitdb.
defaults:
  - override /model: knn
  - override /features: mean_waves
  - override /protocol: random_split

runs: 50
model:
  k: 1
analyses:
  votes:
    _target_: ecgnet.evaluation.analyses.votes.Votes
    sizes: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
