"""The partition, and the events that spell it out."""
