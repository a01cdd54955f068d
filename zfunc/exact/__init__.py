"""Floor 1: integer algebra in the peak normalisation. Plain maps in, plain maps out."""
