"""From instances and results to grids, and from grids to a workbook."""
