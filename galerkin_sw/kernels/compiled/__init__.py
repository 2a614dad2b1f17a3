"""The compiled back end, which is imported only when it is used.

`calls` turns each operation into the call of a kernel in one of the ``*_loops``. Those are written
with the vectors of `simd`, `jit` compiles them with Numba, and `cache` guards their files.

A kernel calls its formula by address. `formulas` writes that for LLVM with the instructions of
`lanes`, and `machine` makes it machine code.
"""
