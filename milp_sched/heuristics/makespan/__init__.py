"""Our own search for the makespan problem."""
