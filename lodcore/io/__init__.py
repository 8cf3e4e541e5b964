"""Other programs' files.

In: a path, or shapes in memory. Out: `Fracture`s, an outline or a `Mesh`.

Read `readers` and `layers`. Every format becomes a `Layer`: `tables` (with `cells` and `headers`),
`geojson`, `gis` and `meshfiles`. Then one set of rules applies to all: `attributes` and `systems`.
"""
