"""The published heuristics, each as its paper states it."""
