"""Figures, and the components of the Solara app."""
