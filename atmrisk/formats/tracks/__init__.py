"""Turns position reports into flights: splitting, cleaning and removing duplicates."""
