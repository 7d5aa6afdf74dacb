"""The first stage: users' files into validated Parquet, and a request into jobs."""
