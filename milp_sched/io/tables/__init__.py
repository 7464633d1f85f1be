"""Instances and schedules as tables: CSV files, the sheets of a workbook, and frames.

Reading has three stages. `cells` turns bytes into grids. `guess` finds the tables in them, and makes a
`mapping` of what each table, column and code means, with a question for all that is in doubt. Once no
question is open, `build` makes the instance from the tables and the mapping alone.
"""
