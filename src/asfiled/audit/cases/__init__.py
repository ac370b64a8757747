"""A small book of risks that reaches every part of a manual, for testing another system."""
