"""Numbers and conditions that stand for all risks at once."""
