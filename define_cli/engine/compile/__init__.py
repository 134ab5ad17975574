"""Turns a model with its shocks into ordered systems of equations, and those into code."""
