"""What is true of points and trees: no search and no file formats."""
