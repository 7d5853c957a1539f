"""What a round and a result are, and how they are read and written. No Numba, no Redis."""
