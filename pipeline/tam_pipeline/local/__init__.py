"""Starting and supervising a stack on this machine: a private one for `tam run`, or `tam up`'s."""
