"""How a balance law is put together from parts, and run.

Read `part` first, and then `scheme`, which is all that a part is handed. `unknowns`, `equations`
and `pre_pass` are three of its members. `programs` and `whole_step` put what the parts added into
the order of a step, which `explanation` prints. `runner` runs those, and no part ever sees it.
`views` is what a law's own methods see.
"""
