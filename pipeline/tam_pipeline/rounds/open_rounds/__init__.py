"""Rounds that take their requests one at a time. Nothing here does I/O."""
