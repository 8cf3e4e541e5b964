"""The problem, and its fine finite element model.

In: a `Problem` and a `Mesh`. Out: `Forms`, which is the problem as arrays with one row per
coarse triangle, and a `FineModel`, whose answers are `Field`s.

Read `problem`, `forms`, `model` and `fine`; then `boundary`, `sampling`, `loads`, `field` and
`flow`. In time: `wave`; `diffusion` with `schedule`; and `series` for their results.
`doubts` and `convergence` are about the fine model's own error.
"""
