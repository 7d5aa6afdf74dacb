"""Each trip's ranked successors, in DuckDB."""
