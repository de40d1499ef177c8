"""Timings and long studies. Run each from the top folder, as `python -m benchmarks.NAME`."""
