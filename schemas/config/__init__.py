"""What a user can set: rules, options and settings."""
