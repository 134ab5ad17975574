"""The best setting of several levers: objectives and constraints, the search, and the check on fresh draws."""
