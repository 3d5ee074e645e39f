defaults:
  - _self_
  - folders
  - data: synthetic
  - protocol: cross_session
  - model: dbnn  # chooses its usual features; features=NAME overrides them
  - trainer: cpu
  - logger: csv
  - experiment: null

seed: 0
runs: 1  # repetitions, each with its own split and fit; the figures pool them
start_from: null  # a siamese checkpoint, lead1 or lead12
trust: []  # classes of your own that start_from may name
rivals: {}  # further models to run on the same split, each with a model and features

analyses:  # null turns one off
  gallery_size:
    _target_: ecgnet.evaluation.analyses.gallery_size.GallerySize
  open_set:
    _target_: ecgnet.evaluation.analyses.open_set.OpenSet
    rates: [0.01, 0.1]
    folds: 4
