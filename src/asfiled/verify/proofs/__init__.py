"""The prover: claims, their evaluation on symbols, and the solvers under it."""
