"""Norms, exact solutions, convergence studies and stability.

`convergence` runs `problems` on several spaces, takes their `norms`, and returns a `study`, which
prints by way of `tables` and `notation`. `manufactured` derives a forcing from `symbolic` fields,
and `jumps` and `consistency` check that it can. `mesh_error` and `stability` stand alone.
"""
