"""Fits an error model to measured deviations or to tracks, and finds how uncertain it is."""
