"""Methods in time, and the contract by which they see an equation. No mesh is known here.

The contract is `semidiscretisation`. It hands out `bounds`, an `error_norm` and the matrices of
`linearised`, and has `drivers` and `diagnostics`. `steppable` finds it behind a user's object.

For the methods, read `integrator`, `tableau`, `stages`, `runge_kutta` and `methods`. `implicit` and
`rosenbrock` solve linear systems, and `imex` does so for the stiff side of a `splitting`.
`relaxation` wraps a method so that it keeps an `energy`. `report` is what they tell a run, with the
`estimates` of an error. `stability` and `tolerable` find their limits, by `trials`. `differences`
and `eigenvalues` find the quickest modes of an equation.
"""
