"""Arrays in, arrays out: duty rules, column generation and branching."""
