"""The deterministic limit of any composition as its population grows, and its R0."""
