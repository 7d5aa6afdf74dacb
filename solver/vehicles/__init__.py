"""Vehicle scheduling: the buses that a timetable needs, whoever drives them."""
