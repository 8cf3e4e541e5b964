"""Meshes, and fractures on them.

In: points, triangles, outlines and polylines. Out: a `FineMesh`, with the fractures cut into
`Segments`.

Read `mesh`, `lattice` and `cutting`. `coefficients` and `fracture` hold what the user states.
`noding`, `meshing` and `fitting` make a mesh that follows the fractures, and `report` says
what that changed. `ordering` keeps
neighbours together, `sides` finds the left side
and the others, and `pixels` turns a fine mesh into an image.
"""
