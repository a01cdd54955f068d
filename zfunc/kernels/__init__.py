"""Floor 1: floating-point methods in the peak normalisation. Arrays in, arrays out."""
