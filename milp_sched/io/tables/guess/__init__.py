"""From cells to a mapping and its open questions. Only this folder knows the words of planners.

A table, column or code is used if it is understood, and carried along if it is known to change no plan. All
else is asked about. So a word that is missing from `words` costs a question, and never gives a wrong plan.

A guess writes its findings on the tables themselves: `Table.kind` and `Column.role` are "" while nothing is
known of them, and `OPEN` once they are asked about. Start reading at `guesser`, which runs these steps:

1. `blocks` finds the tables on each sheet, and `rows` takes out totals and subheadings.
2. `orders` finds the table of jobs, `settings` the settings, and `survey` the kind of each other table, with
   the help of `products`, `resources` and `calendar_kinds`.
3. `roles` reads the plain headings of jobs and products. Then `routes`, `machines` and `work` decide what
   needs several columns to tell, `codes` reads statuses and priorities, and `doubts` asks about the rest.
4. `fleet` (with `limits`), `changeovers` (with `direction`) and `calendars` read the other tables.
5. `clock` settles the order of day and month, the plan's start and the unit of bare numbers.

All of them share an `inquiry`, the tests of a single column in `columns`, and `words`.
"""
