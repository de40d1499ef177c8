"""The map of `observe --grid`: how dense recorded traffic is, by cell, band of height and hour."""
