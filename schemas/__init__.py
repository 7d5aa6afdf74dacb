"""Every table, the rules and the manifest, each declared once."""
