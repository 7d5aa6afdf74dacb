"""Dead-running times between all the places of a day."""
