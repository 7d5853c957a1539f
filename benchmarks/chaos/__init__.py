"""Rounds under seeded random faults, with every result checked: `make chaos`."""
