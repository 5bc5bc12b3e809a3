"""Figures, through the `plot` extra."""
