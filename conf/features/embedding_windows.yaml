# With room for the siamese model to move the P and T waves.
defaults: [windows, _self_]

before_ms: 400
after_ms: 640
centre: qrs
