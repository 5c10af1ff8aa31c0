"""Models described as plain data, and the TOML files that hold them."""

from mesa_behavior.scenarios.scenario import Scenario, load_scenario

__all__ = ["Scenario", "load_scenario"]
