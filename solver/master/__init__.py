"""The master LP: choose among the duties found so far, and give duals for pricing."""
