"""Floor 6: the command line. `parser` reads the arguments; the other files print."""
