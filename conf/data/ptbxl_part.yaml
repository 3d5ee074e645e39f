# For a copy of folds 1-8.
defaults: [ptbxl, _self_]

train_folds: [1, 2, 3, 4, 5, 6]
validation_folds: [7]
test_folds: [8]
