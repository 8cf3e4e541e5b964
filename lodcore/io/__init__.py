"""Other programs' files.

In: a path. Out: `Fracture`s, an outline or a `Mesh`.

Read `readers`, which calls `tables` or `geojson`; `meshfiles` stands alone.
"""
