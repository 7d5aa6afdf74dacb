"""The version that an audited schedule becomes."""
