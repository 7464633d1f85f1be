"""The population-based simulated annealing of the burn-in paper (2021)."""
