"""Proofs about inequalities: by signs, by real algebra with stated lemmas, and by interval subdivision."""
