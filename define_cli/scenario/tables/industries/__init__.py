"""A scenario's own industries, from an input-output table or from tables of coefficients and values."""
