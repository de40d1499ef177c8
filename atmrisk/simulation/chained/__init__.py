"""Pairs whose errors come from a user's chain, of which nothing is known but its samples."""
