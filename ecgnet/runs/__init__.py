"""A whole run: from a config, through fit and harness, to the files in its folder."""
