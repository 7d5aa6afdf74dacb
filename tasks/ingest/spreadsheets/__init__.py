"""Timetables that are kept as tables: a list of trips, or a grid of stops."""
