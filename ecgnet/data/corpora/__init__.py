"""One corpus to a file."""
