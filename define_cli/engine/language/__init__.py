"""Formulas: parsing, the expression tree, its operations, evaluation and derivatives."""
