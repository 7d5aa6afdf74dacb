"""Timetables that arrive by themselves: dropped in the inbox, or fetched on a schedule."""
