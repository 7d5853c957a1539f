"""Saying why a task got what it got."""
