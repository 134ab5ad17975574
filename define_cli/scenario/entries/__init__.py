"""Reads the entries of a scenario file: shocks, steers, uncertainty and industries."""
