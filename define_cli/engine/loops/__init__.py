"""Equations that depend on each other within a year: finding such loops, and solving them."""
