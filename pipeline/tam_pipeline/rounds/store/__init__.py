"""Rounds, in Redis. `lua/lib/records.lua` has the map of their keys.

A Celery worker solves rounds under a lease, which has a token and an expiry. These always hold:

- A round is in one state. A running round belongs to one lease, whose token is in its record.
- Only that token can commit the round or spend its attempt, so a stale holder changes nothing.
- A lease stands until it is ended or reaped. Expiry only allows the reaping, so it can cost time
  but never a result.
- Reaping spends an attempt, which is refunded if the holder turns out to have only stalled.
- A round that leaves a lease without ending goes back to its old place in its queue.
- Each ending writes the state, the result and one stream entry in the same step.
- No receipt, result or entry reaches a user while a failover could undo it; see `ledger/`.
"""
