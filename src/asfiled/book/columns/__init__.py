"""Exact arithmetic on whole columns. It knows nothing of manuals or books.

A vector has a value, or none, for each row. It takes one of three forms:

- `Coded` lists its distinct values, and has any Python function applied once to each.
- `Numbers` computes in floats with a bound on their error, and exactly on the rows that the bound leaves in doubt.
- `Dates` counts days.
"""
