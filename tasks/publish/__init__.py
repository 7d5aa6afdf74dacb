"""The audit, and the version that passes it."""
