"""Scores a run against data, and estimates inputs from the data."""
