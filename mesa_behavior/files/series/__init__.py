"""Counts and levels over time, as agencies publish them."""
