"""The audit: check and price a schedule from its events alone.

This is the rule engine's twin, written apart from it on purpose. It shares no code with the
solver, so that a fault would have to be made twice to be published.
"""
