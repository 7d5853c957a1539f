"""The commands, by topic. Each parses its arguments, calls the service and prints."""
