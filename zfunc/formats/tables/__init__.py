"""Text tables and matrices of measurements. `reading` is the entrance."""
