"""Heuristics for a model that a user has changed. They know the user's rules only as rows of its matrix."""
