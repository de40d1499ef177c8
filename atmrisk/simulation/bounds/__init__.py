"""Upper bounds on the chance of a hit. They decide where samples go, and what is left out."""
