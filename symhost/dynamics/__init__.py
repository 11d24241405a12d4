"""What a model does away from its equilibria: orbits, attractors, persistence and extinction."""
