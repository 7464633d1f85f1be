"""The Pyomo model of the shop problem."""
