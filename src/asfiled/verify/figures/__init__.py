"""Printed figures: their rounding bands, their checks and replay."""
