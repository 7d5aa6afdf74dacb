"""Duty columns: between the lake's tables and the solver's arrays."""
