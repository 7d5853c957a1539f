"""Checks of a pool's terms, workers and tasks, each apart from all the others.

What depends on the pool's state, such as whether it has a task's type, is for the ledger to check.
"""
