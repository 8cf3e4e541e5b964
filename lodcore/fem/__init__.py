"""The problem, and its fine finite element model.

In: a `Problem` and a `Mesh`. Out: `Forms`, which is the problem as arrays with one row per
coarse triangle, and a `FineModel`, whose answers are `Field`s.

Read `problem`, `forms`, `model` and `fine`; then `boundary`, `sampling`, `field`, `flow`
and `wave`. `doubts` holds the warnings about the fine model.
"""
