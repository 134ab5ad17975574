"""Holds a run against data, and estimates inputs from them."""
