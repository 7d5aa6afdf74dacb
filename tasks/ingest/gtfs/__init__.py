"""Timetables that are GTFS feeds."""
