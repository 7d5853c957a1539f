"""Choosing a pool's next round from its workers and its backlog. Nothing here does I/O."""
