"""Compiled heuristics: Numba kernels under thin drivers, a folder for each problem."""
