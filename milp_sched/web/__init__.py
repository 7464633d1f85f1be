"""The page of `milp-sched serve`: a planner's week in a browser, on the public API and the report's parts.

`server` listens and guards, `views` answers each address, and `desk` holds the files and the plans.
"""
