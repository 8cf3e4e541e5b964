"""The coarse model.

In: a `FineModel`. Out: a `CoarseModel`, which answers the same calls.

Read `upscaling`, `recipe` and `coarse`; then `advice` and `storage`.
"""
