"""Floor 4: the public functions. Records in, records out."""
