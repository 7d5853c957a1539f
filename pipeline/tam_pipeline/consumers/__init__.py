"""Processes that consume the streams, each as a member of a consumer group."""
