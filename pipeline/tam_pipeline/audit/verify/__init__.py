"""Checking that a result is the right one for its round."""
