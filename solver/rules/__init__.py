"""The rule engine: the one place where the search learns what is legal and what it costs.

`duty` grows a duty trip by trip. Times are seconds; costs are paid minutes.
"""
