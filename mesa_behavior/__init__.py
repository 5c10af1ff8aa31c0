"""Epidemics in which people decide how to behave."""
