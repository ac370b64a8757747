"""Printed figures: their intervals of rounding, their checks and replay."""
