"""Tree search, branching and column generation, as the proofs share them. Nothing here knows a problem."""
