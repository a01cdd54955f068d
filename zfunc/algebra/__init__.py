"""Floor 3: series to series, and series to numbers."""
