"""Norms, exact solutions, convergence studies and stability."""
