"""Exact arithmetic on whole columns."""
