"""The Fit page: a series, the rules fitted to it, their ranking and a forecast."""
