"""Measure what kernels can see, by injections into the real engine."""
