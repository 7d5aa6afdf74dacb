"""Make a schedule, and improve it. Nothing here proves anything."""
