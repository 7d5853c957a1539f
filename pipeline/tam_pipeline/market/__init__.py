"""A valid round as arrays, and the tables that describe one. No Numba, no Redis."""
