"""Our own search for the batch problem."""
