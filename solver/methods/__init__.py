"""The ways to plan a timetable. Each generates columns, then partitions the trips."""
