"""What a page shows of a model: plots, the population and the inspector."""
