"""Decision rules. Those of the papers are in `papers`."""
