"""Reads, validates and resolves scenario files and their tables."""
