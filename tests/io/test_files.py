"""VTU files and Gmsh meshes."""

import meshio
import numpy as np
import pytest
from cases import fixture_model, random_model

import lodcore as lod


def test_vtu_holds_bulk_and_fractures(tmp_path):
    for u in random_model(0).solve(), fixture_model().solve():
        u.write(tmp_path / "u.vtu")
        content = meshio.read(tmp_path / "u.vtu")
        assert np.allclose(content.point_data["pressure"], u(content.points[:, :2]))
        assert [len(block) for block in content.cells] == [
            len(u.triangles),
            len(u.fracture_flux()[0]),
        ]
        assert np.array_equal(content.cell_data["flux"][0][:, :2], u.flux())
    lod.FineModel(lod.Problem(), lod.Mesh.rectangle(1, 1)).solve().write(tmp_path / "u.vtu")
    assert [block.type for block in meshio.read(tmp_path / "u.vtu").cells] == ["triangle"]


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_gmsh_meshes(tmp_path, version, binary):
    mesh = lod.Mesh.rectangle(3, 2)
    points = np.pad(mesh.points, [(0, 1), (0, 1)])  # with a point that no triangle uses
    meshio.gmsh.write(
        tmp_path / "a.msh", meshio.Mesh(points, [("triangle", mesh.triangles)]), version, binary
    )
    read = lod.read_mesh(tmp_path / "a.msh")
    assert np.array_equal(read.points, mesh.points) and np.array_equal(
        read.triangles, mesh.triangles
    )


@pytest.mark.parametrize("name", ["a.msh", "a.vtu", "a.xyz"])
def test_unreadable_meshes(tmp_path, name):
    (tmp_path / name).write_text("no mesh")
    with pytest.raises(ValueError, match="cannot be read as a mesh"):
        lod.read_mesh(tmp_path / name)
