"""Turns a file of each format into sheets of cells."""
