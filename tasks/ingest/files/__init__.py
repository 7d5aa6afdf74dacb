"""Any file as bytes or text, within the limits on size."""
