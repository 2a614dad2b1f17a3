"""Measured tables in, and results out.

A file becomes lines in `text`, and cells in `tables`, by its `dialect` and its `time_columns`.
`columns` makes a record of those, with `numbers`, `dates`, `zones` and what the headers of
`agencies` declare; `sections` makes a survey. `tabulated` is the result, with its `gaps`, and
`calendars` turns its dates into seconds.

`netcdf` and `writing` are for output.
"""
