"""The options of a run, and how its jobs share time, cores and machines."""
