"""Compiles a plan to one Python function, which is what makes a quote fast.

`translation` turns each step into operations on a `graph`, and `source` lays those out as Python statements. The
function gives the right outputs or raises; it never says why a risk cannot be rated.
"""
