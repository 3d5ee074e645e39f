"""Corpora list recordings, protocols split them, and the datamodule turns them into patterns."""
