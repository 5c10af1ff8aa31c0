"""What a model is made of. Each family has a base file, and a file for each member."""
