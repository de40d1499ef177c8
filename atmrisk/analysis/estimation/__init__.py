"""From a fleet to probabilities: bounds, estimates of pairs, and their sums and unions."""
