"""The warnings that a run gives.

`operator` collects those of any operator, and `checks` has the simple ones, which judge by
`field_groups`. Each other file adds one kind to a scheme. A channel's own are in
`water.diagnostics`.
"""
