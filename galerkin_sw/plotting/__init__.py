"""Plots on Matplotlib axes. Matplotlib is imported only when one is made.

`plots`, `rivers`, `methods` and `animation` are what users call. They draw the values of `sampling`
on `axes`, with `ticks`.
"""
