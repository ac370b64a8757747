"""Examples, proofs, printed figures and comparisons."""
