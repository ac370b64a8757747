"""The frozen objects that every other package reads."""
