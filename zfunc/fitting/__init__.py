"""Floor 4: samples to series."""
