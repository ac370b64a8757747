"""One risk: structuring, exact evaluation and the worksheet."""
