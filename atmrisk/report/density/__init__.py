"""Shows the map of `observe --grid`: as tables, as a figure and as GeoJSON."""
