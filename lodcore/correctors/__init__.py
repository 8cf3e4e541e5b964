"""How the coarse functions are computed: one path for every `Space`.

In: `Forms`, a `Space` and a number of layers. Out: a `Basis` and its stiffness matrix.

Read `correct`, which calls the three steps, then `condense`, `patches`, `rims` and `basis`.
`plan` is about task sizes and memory, and changes no result.
"""
