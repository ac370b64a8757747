"""What a change of manual or date does to a book."""
