"""An edition as a flat plan, which quotes and books both run."""
