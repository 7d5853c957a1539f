"""Standing markets: what a pool takes in, and which items and workers its next round holds.

Nothing here does input or output. `ledger.pools` keeps the state.
"""
