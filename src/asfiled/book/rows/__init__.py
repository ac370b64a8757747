"""Reads the rows of a book: which column gives which input, what its cells hold, and which rows make a policy."""
