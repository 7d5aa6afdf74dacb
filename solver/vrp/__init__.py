"""Vehicle routing by petals: a second column generator for the partitioning solver."""
