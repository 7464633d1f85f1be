"""From bytes to grids of cells. Nothing here knows of scheduling."""
