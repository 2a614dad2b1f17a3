"""Plots on Matplotlib axes. Matplotlib is imported only when one is made."""
