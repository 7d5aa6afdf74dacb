"""Set-partitioning problems given as files."""
