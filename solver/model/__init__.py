"""The crew scheduling problem as arrays, and what a schedule for it is worth."""
