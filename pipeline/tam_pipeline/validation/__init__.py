"""From JSON or Python data to a `ValidRound`, or to a list of its problems.

`validate` is the entry point. A round passes these stages in order:

1. `size_checks` refuses what is plainly past a limit.
2. The round is read into `structs`: by `fast_route` if it is in canonical form, and otherwise by
   way of `strict_json` and `normalize`, which name each bad value.
3. `workers`, then `tasks`, turn one side into columns. `preferences` finds whom each task accepts.
4. `build` makes the checks that span both sides, and builds the arrays.

Both routes share stages 3 and 4, so neither the verdict nor its words depend on the route.
"""
