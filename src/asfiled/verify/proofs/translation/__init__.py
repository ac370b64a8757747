"""From an edition's formulas to terms, with the risks on which they fail."""
