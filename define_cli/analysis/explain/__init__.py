"""Where a number came from, and why it differs between two runs."""
