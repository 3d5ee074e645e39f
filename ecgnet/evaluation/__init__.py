"""The harness turns any model into a score matrix; metrics and analyses build on that."""
