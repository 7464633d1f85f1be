"""The evolutionary algorithm of Dulebenets (2018)."""
