_target_: ecgnet.models.embedding.losses.Contrastive
margin: 1.0
