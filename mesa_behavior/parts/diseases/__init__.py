"""Diseases: their states, and how people move between them."""
