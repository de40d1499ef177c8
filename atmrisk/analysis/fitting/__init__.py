"""Fits an error model to measured deviations or to tracks, with its own uncertainty."""
