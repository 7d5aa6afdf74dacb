"""The lake's tables."""
