"""From position reports to flights. `cleaning.py` has the steps in order."""
