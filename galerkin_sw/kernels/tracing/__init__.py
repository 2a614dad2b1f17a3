"""Turning NumPy code into formulas.

`tape` records what a function does with placeholders, `listing` keeps the steps that are needed,
and `source` writes those out as Python. `lookup` lets a formula read a table.
"""
