"""Rounds in a deployment: submitting, opening, solving under a lease, listing and purging."""
