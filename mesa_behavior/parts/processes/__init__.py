"""What acts on people from outside the dynamics, such as imports and vaccination."""
