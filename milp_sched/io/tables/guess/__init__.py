"""From cells to a mapping and its open questions. Only this folder knows the words of planners.

A table, column or code is used if it is understood, and carried along if it is known to change no plan. All
else is asked about. So a word that is missing from `words` costs a question, and never gives a wrong plan.
"""
