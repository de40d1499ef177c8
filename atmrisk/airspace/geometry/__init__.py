"""Where flights are: the ground, their legs and corners, and the shifts that move them."""
