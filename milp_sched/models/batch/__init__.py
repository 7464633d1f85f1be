"""The two time-indexed models of the batch problem."""
