"""The tables, figures and sections of a result of `resolve`."""
