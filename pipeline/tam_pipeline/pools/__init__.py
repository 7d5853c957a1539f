"""Standing markets: a pool's terms, workers, tasks and assignments, and the rounds that it runs."""
