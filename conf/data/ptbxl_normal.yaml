# The normal ECGs of folds 1-8, all as test people: for models that learn from nobody else.
defaults: [ptbxl, _self_]

train_folds: []
validation_folds: []
test_folds: [1, 2, 3, 4, 5, 6, 7, 8]
normal_only: true
