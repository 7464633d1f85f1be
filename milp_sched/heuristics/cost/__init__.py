"""Our own search for the cost problem."""
