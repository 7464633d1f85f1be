"""Our own search for the makespan problem. Start with `search`, which describes the whole."""
