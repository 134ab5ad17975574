"""Studies of a policy's settings: sweeps, goals, sensitivity, and where a test holds."""
