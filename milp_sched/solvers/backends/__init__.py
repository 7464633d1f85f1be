"""HiGHS and CP-SAT on a matrix, and how far their answers are trusted. Nothing here knows a problem."""
