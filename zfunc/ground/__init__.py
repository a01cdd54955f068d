"""Floor 0: numbers, indices, normalisations and limits. Knows nothing above it."""
