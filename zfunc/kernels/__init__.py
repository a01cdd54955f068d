"""Floor 2: floating-point methods in the peak normalisation. Arrays in, arrays out."""
