"""Many risks: a plan run on whole columns, and the impact of a change."""
