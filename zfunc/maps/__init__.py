"""Floor 3: samples to samples."""
