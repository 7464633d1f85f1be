"""Each problem's `auto`, as a recipe for the portfolio."""
