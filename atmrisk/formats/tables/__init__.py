"""Tables of positions, from the cells of a sheet to reports with known units."""
