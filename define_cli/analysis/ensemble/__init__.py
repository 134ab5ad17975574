"""Runs on random draws: sampling, chunks of members, and their quantiles."""
