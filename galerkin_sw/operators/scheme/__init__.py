"""How a balance law is put together from parts, and run.

Read `part` first, and then `scheme`, which is all that a part is handed. `unknowns`, `equations`
and `pre_pass` are three of its members. `views` is what a law's own methods see, and `minimum` is a
reduction for parts. `programs` and `whole_step` put what the parts added into the order of a step,
which `explanation` prints.

No part sees the rest. `runner` is the law's semidiscretisation, which runs the programs. It has its
`drivers`, `diagnostics` and `pointwise_sizes`, and freezes into the objects of `steps`.
"""
