"""Floor 2: the frozen records, their validation, and the arithmetic of their operators."""
