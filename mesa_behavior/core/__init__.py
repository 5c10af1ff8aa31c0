"""The engine: models, agents, diseases, behaviors and the two clocks. It knows no paper."""
