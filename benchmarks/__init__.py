"""Speed and memory, against peers and plain statements of the models."""
