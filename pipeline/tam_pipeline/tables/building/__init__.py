"""Reads the bound columns into a round."""
