"""The sixth stage: the chosen duties, and their events."""
