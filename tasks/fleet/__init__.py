"""The buses of a day: the least fleet, each outing's type, and the fleet as the solver takes it."""
