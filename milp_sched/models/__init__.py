"""Pyomo models, a folder for each problem. Nothing here runs a solver."""
