"""The rule engine: the one place where the search learns what is legal and what it costs.

`compiled` holds the user's rules as numbers. A `label` is a partial duty. `extension` takes it on
by one row, `pay` says whether it may end and at what cost, and `dominance` compares two. `relaxed`
has the simpler rules that the lower bound uses. Times are seconds; costs are paid minutes.
"""
