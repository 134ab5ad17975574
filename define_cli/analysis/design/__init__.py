"""Choosing a policy's settings: sweeps, sensitivity and goals."""
