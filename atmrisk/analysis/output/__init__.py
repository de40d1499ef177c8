"""The variables and attributes of result datasets."""
