"""Risks that refute a claim, or show what it covers."""
