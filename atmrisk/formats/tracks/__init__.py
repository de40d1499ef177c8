"""Turns position reports into flights. `cleaning.py` has the steps in order."""
