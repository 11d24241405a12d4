"""Equilibria, companion form, Jacobian, characteristic function and stability conditions, for any values."""
