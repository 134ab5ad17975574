"""Steps compiled equations through the years, for one run or for many at once."""
