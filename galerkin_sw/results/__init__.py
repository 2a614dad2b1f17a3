"""Solutions, what is recorded along the way, and their form in a file.

A run follows a `plan`, feeds its `gauges`, and returns a `solution`, which `dataset` lays out for a
file.
"""
