"""Finds the pairs that a manoeuvre can affect, and the aircraft that can cause one."""
