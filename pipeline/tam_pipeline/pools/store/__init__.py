"""Pools, in Redis. `scripts/lib/pools.lua` has the map of their keys.

These hold after every script, whatever a round's result says, because each pair is checked again
in the script that makes it an offer:

- No offer takes a worker past their capacity.
- An item has at most `overlap` assignments that are offered, accepted or completed, and no two of
  them with one worker.
- A place that is not held waits in exactly one queue, unless its task has ended.
- A pool has at most one round. A pool that has changed since it was last looked at is due.
"""
