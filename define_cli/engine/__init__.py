"""Runs any model that is given as data. It knows no model, no terminal and no result file."""
