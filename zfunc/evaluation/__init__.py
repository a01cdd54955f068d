"""Floor 3: series to values at points."""
