"""What proves things: the back ends, the shared tree search, and each problem's bounds and proofs."""
