"""The data lake: stage outputs and immutable versions."""
