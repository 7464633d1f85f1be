"""Instances and schedules as tables: CSV files and the sheets of a workbook."""
