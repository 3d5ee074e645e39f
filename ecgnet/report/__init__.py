"""Show results: in the terminal, as figures and as self-contained pages."""
