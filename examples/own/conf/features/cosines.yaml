_target_: my_features.Cosines
n_terms: 30
