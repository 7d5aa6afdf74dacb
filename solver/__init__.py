"""The solver: arrays in, arrays out. It knows nothing of files or of Prefect.

From the bottom up: `rules` says what is legal and what it costs, `model` states the problem,
`pricing` finds duties, `master` solves the LP over them, `heuristics` makes schedules, `bound`
proves how good they are, and `methods` puts these together.
"""
