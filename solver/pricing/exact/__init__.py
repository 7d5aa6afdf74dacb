"""Pricing over every legal duty, for the lower bound. See docs/lower-bound.md."""
