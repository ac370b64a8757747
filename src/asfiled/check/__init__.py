"""Statements to a checked program: layers, names, units, keys and tables."""
