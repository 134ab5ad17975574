"""A model's folder as a Model: entries, sets, matrices and the base year; and the shocks that change one."""
