"""Finds the tables on a PDF's pages, as headings and rows of cells."""
