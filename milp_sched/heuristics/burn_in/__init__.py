"""Our own search for the burn-in problem."""
