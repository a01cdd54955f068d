"""Floor 1: numbers, indices, normalisations and limits. Knows nothing above it."""
