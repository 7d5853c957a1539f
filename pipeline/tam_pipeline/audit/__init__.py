"""Checking a result, explaining it and measuring it against the optimum, all offline."""
