"""Petal routes: a second column generator for the partitioning solver."""
