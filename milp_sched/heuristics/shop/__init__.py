"""Our own search for the shop problem."""
