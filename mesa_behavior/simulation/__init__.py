"""The models that run agents, and what they record."""
