"""The immutable model: states, lags, parameters and assumptions, in sympy."""
