"""Runs an edition's flat plan on many risks at once, with a vector in the place of each value."""
