"""Each problem's own part of a report, found by module name."""
