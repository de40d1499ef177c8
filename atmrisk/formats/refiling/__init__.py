"""Writes changed plans back into the files that they came from, and changes nothing else."""
