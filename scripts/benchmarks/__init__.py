"""Benchmarks: each makes its own data and prints figures beside their targets."""
