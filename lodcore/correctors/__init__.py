"""How the coarse functions are computed: one path for every `Space`.

In: `Forms`, a `Space` and a number of layers. Out: a `Basis` and its stiffness matrix.

Read `correct`, which calls the three steps: `condense`; `patches`, with `unknowns` and `fronts`;
`rims` and `basis`. `update` keeps what a change does not reach.
`plan` and `tiles` cut the work into tasks, and `tape` repeats it. They change no result.
"""
