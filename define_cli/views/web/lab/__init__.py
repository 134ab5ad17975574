"""The laboratory: a page with levers, and the local server that runs the model for it."""
