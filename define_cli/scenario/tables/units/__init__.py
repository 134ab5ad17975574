"""Units: how they are spelled, where a table states them, and the factors between them."""
