"""Whole sample paths: drawing them, searching them for hits, and weighing them."""
