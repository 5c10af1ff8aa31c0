"""Who meets whom, and the graph generators."""
