"""From tables and a complete mapping to an instance. Nothing here guesses, or knows a planner's words.

`rows` joins the tables of jobs and products, `fleet` and `work` give each row its machines and times, and
`jobs` links the rows of an order. `setups`, `calendars` and `own_tables` add the rest. `instance` runs them.
"""
