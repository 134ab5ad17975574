"""Reads a model's files, and finds what is wrong with them."""
