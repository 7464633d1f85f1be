"""The searches on the disjunctive graph, for shops whose only links are precedences with least lags."""
