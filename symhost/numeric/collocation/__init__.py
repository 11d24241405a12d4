"""Periodic solutions as problems for the numerical core."""
