_target_: ecgnet.models.embedding.losses.Triplet
margin: 0.2
