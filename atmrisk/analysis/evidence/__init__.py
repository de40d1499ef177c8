"""What recorded and measured data say: events, deviations, and the laws that fit them."""
