"""Files as grids of cells."""
