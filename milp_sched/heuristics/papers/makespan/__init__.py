"""SGVNS (Rego and Souza, 2019) and EVNS (Abdullah et al., 2021)."""
