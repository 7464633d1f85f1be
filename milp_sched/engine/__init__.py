"""What directs a solve: the method tables, the portfolio, and each problem's recipe for `auto`."""
