"""A filed page as tables of cells: importing them, and comparing them with a manual."""
