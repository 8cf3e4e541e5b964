"""Make the coarsest mesh of the convergence experiment: 237 nodes, 45 on the boundary.

The paper gives those counts and no coordinates. The free nodes are spread by Lloyd's
iteration; the script checks that both interfaces end up on Delaunay edges.
"""

from itertools import pairwise

import meshio
import numpy as np
from scipy.spatial import Delaunay, KDTree

import lodcore as lod
from lodcore.checks import Array
from lodcore.course import DATA

NODES = 237


def divide(corners: Array, parts: list[int]) -> Array:
    """Points along a polyline, each leg in so many equal parts, without the very last."""
    legs = zip(pairwise(corners), parts, strict=True)
    return np.vstack([np.linspace(start, end, n, endpoint=False) for (start, end), n in legs])


fractures = lod.read_fractures(DATA / "layered.csv")
left, right = (fracture.points for fracture in fractures)
outline = np.array([(0, 0), left[0], right[0], (1, 0), (1, 1), right[-1], left[-1], (0, 1), (0, 0)])
rim = divide(outline, [3, 5, 3, 11, 3, 5, 4, 11])
fixed = np.vstack([rim, divide(left, [5, 5, 5])[1:], divide(right, [5, 5, 5])[1:]])

points = np.vstack([fixed, np.random.RandomState(0).uniform(0.05, 0.95, (NODES - len(fixed), 2))])
samples = (np.indices((300, 300)).reshape(2, -1).T + 0.5) / 300
for _ in range(300):
    owner = KDTree(points).query(samples)[1]
    centres = np.column_stack([np.bincount(owner, axis, NODES) for axis in samples.T])
    points[len(fixed) :] = (centres / np.bincount(owner, minlength=NODES)[:, None])[len(fixed) :]

mesh = lod.Mesh(points, Delaunay(points).simplices)
assert lod.FineModel(lod.Problem(fractures=fractures), mesh).forms.segments.on_coarse_edges
tags = [np.ones(len(mesh.triangles), int)]
content = meshio.Mesh(
    mesh.points,
    [("triangle", mesh.triangles)],
    cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
)
meshio.gmsh.write(DATA / "layered.msh", content, fmt_version="2.2", binary=False)
print(mesh)
