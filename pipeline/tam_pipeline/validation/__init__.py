"""From JSON or Python data to a `ValidRound`, or to a list of its problems."""
