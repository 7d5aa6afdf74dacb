"""What all stages share: the references that they pass on, progress, and time limits."""
