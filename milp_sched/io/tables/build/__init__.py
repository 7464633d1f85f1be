"""From tables and a complete mapping to an instance. Nothing here guesses, or knows a planner's words.

`rows` joins the tables of jobs and products, and `fleet` and `work` give each row its machines and times.
`jobs` makes a `task` of each row, and `links` puts those in sequence. `setups` (with `matrices`), `calendars`
and `own_tables` add the rest. Start reading at `instance`, which runs them. They share a `context`.

A fault in a cell is collected and not raised at once, so that the user is told of many together. A text in
the place of a number is often handed on as it is, for the schema to refuse.
"""
