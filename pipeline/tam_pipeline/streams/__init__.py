"""The streams of results and assignments, and the consumer groups that read them."""
