_target_: ecgnet.models.embedding.losses.AngularMargin
margin: 0.1
scale: 16
