"""Formulas as a modeller writes them, in the plain model language and in LaTeX."""
