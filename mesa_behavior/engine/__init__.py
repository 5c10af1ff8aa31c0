"""The compiled core: random streams, graphs, the population and the two clocks."""
