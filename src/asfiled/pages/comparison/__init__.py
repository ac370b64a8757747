"""Looks for a manual's rows on the pages of a document."""
