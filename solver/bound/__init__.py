"""The lower bound. docs/lower-bound.md has the argument that it is valid."""
