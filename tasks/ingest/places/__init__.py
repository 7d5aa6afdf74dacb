"""Stops and garages as users name them, and tables of the times between them."""
