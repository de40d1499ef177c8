"""Checks the options of a run, and shares out time, cores and machines among its jobs."""
