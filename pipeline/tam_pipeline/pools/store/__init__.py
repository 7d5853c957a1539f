"""Pools, in Redis. Each library in `lua/lib` lists the keys that it keeps.

These hold after every script, whatever a round's result says, because each pair is checked again
in the script that makes it an offer:

- No offer takes a worker past their capacity, their quota or a task's cap.
- No offer takes an item past its overlap, or gives it a worker who is barred from it.
- A place that is not held waits in exactly one queue, unless its task has stopped.
- A pool has at most one round. A pool that has changed since it was last looked at is due.
"""
