"""Checking a round's JSON as text: its syntax and its size."""
