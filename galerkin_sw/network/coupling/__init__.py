"""What passes between the reaches of a network, as formulas of single numbers.

At each stage the reaches find their levels, the nodes are solved, and the reaches go on with what
crosses their ends. All of that is one program, and so is compiled as a single reach is.
"""
