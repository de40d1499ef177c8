"""Programs for those who work on atmrisk."""
