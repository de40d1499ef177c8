"""Where flights are: the ground, their legs and corners, and the ways to move them."""
