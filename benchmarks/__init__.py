"""Measurements and large checks. Run each as `python -m benchmarks.NAME`."""
