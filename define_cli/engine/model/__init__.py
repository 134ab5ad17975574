"""A Model and its base year, and the shocks and steers that change one."""
