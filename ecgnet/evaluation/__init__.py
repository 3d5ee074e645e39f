"""The harness turns any model into a score matrix; all else here reads scores."""
