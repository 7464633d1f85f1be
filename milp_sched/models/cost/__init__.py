"""The Pyomo model of the cost problem."""
