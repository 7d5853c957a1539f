"""Truthful task assignment for crowdsourcing platforms."""
