"""Shows that conditions hold, by their shape and with z3."""
