"""What another system charged against what was filed: the differences, their causes, and test cases."""
