"""The parts of the siamese model. Plain torch, so that a gallery runs without Lightning."""
