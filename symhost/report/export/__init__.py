"""A model as a program for R, XPPAUT or numpy."""
