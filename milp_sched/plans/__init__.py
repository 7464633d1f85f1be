"""A plan as people read it: by order, with units, and against an earlier plan. Nothing here is heavy."""
