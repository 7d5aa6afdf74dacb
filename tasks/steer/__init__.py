"""The scheduler in control: check, pin, re-cut, compare and explain."""
