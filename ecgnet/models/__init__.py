"""Recognisers, one to a file. Import them from there: the gallery must not load Lightning."""
