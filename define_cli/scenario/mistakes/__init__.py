"""Warnings about settings, units and models that are valid, but probably not what was meant."""
