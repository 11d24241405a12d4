"""Published statements, and the proof or counterexample that settles each."""
