_target_: ecgnet.models.embedding.losses.SupervisedContrastive
temperature: 0.07
