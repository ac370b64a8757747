"""Self-contained pages and notebook displays. None holds a script, and none loads anything."""
