"""The figures of a result. No two things differ by hue alone, so that they read in grey."""
