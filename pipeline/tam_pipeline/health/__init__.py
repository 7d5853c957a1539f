"""A deployment's health, its warnings and its totals."""
