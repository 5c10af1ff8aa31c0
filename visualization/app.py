"""The whole app: `solara run visualization/app.py --no-check-version`, or `mesa-behavior app`."""

from mesa_behavior.viz.app.site import routes

__all__ = ["routes"]
