"""Find a table in a grid of cells, as people really lay it out."""
