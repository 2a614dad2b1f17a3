"""Methods in time. They see a right-hand side and arrays, and no finite elements.

Read `integrator`, `tableau`, `runge_kutta` and `methods`. `implicit` and `rosenbrock` solve with
the matrices of `linearised`, and `relaxation` wraps an explicit method. `system` is what they may
ask of an operator. `estimates` has the error of a step. `stability` and `tolerable` find its
limits, by `trials`.
"""
