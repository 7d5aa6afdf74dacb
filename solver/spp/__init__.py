"""Set partitioning and covering over columns that are all listed in advance."""
