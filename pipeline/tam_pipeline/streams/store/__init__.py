"""Consumer groups, in Redis. `lua/lib/groups.lua` has the map of their keys."""
