"""Analyses, one to a file. The `analyses` of a config choose among them."""
