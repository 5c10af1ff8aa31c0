"""The Solara app. Its public components are names of `mesa_behavior.viz`."""
