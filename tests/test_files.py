"""Saved models, VTU files and Gmsh meshes."""

import json
import subprocess
import sys

import meshio
import numpy as np
import pytest
from cases import DROP, FIXTURES, random_model

import lodcore as lod


def fixture_model():
    """The model in data/model_v1.lod."""
    fractures = [
        lod.Fracture([(0.1, 0.2), (0.9, 0.7)], 2, 3, 0.1),
        lod.Fracture([(0, 0.5), (1, 0.5)]),
    ]
    problem = lod.Problem(
        [[2, 0.5], [0.5, 1]], fractures, lambda x, y: x, [*DROP, lod.Inflow(1, "top")]
    )
    return lod.upscale(lod.FineModel(problem, lod.Mesh.rectangle(2, 2), 2), layers=3)


def test_the_version_1_fixture_still_opens():
    loaded = lod.load(FIXTURES / "model_v1.lod")
    u_h = fixture_model().fine.solve()
    assert (loaded.method, loaded.layers) == ("enriched", 3)
    assert lod.relative_error(loaded.fine.solve(), u_h) < 1e-10
    # Its patches cover the mesh, so without sources it is exact.
    assert lod.relative_error(loaded.solve(0, 0), loaded.fine.solve(0, 0)) < 1e-8
    assert loaded.solve().outflow() == pytest.approx(u_h.outflow())
    assert abs(loaded.fine.mass - fixture_model().fine.mass).max() < 1e-14


def test_a_new_process_solves_loads_and_waves_without_correctors(tmp_path):
    coarse = lod.upscale(random_model(0, boundary=[*DROP, lod.Inflow(1, "top")]))
    coarse.save(tmp_path / "my model")
    script = """
import numpy as np, lodcore as lod, lodcore.correctors
lodcore.correctors.solve_tile = None
coarse = lod.load("my model")
np.save("values", [coarse.solve(source=np.hypot).values, coarse.wave([1], 0.1)[0].values])
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    expected = [coarse.solve(source=np.hypot).values, coarse.wave([1], 0.1)[0].values]
    assert np.allclose(np.load(tmp_path / "values.npy"), expected, rtol=0, atol=1e-11)


def test_damaged_foreign_and_newer_files(tmp_path):
    good, path = (FIXTURES / "model_v1.lod").read_bytes(), tmp_path / "model.npz"
    with np.load(FIXTURES / "model_v1.lod") as archive:
        arrays = dict(archive)
    newer = json.dumps(json.loads(str(arrays["header"])) | {"version": 2})
    inside = good.index(arrays["block0.values"].tobytes()) + 9
    writers = [
        ("truncated or damaged", lambda: path.write_bytes(good[: len(good) // 2])),
        (
            "truncated or damaged",
            lambda: path.write_bytes(good[:inside] + b"!!" + good[inside + 2 :]),
        ),
        ("not a lodcore model", lambda: path.write_bytes(b"")),
        ("not a lodcore model", lambda: np.savez(path, other=[1])),
        ("not a lodcore model", lambda: np.savez(path, header=np.array([{}]))),
        ("version 2, newer", lambda: np.savez(path, **arrays | {"header": newer})),
        ("cannot be read", lambda: np.savez(path, header=arrays["header"])),
    ]
    for message, write in writers:
        write()
        with pytest.raises(ValueError, match=message):
            lod.load(path)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(file, **_):
        file.write(b"half")
        raise OSError("disk full")

    (tmp_path / "model").write_text("old")
    monkeypatch.setattr(np, "savez", fail)
    with pytest.raises(OSError, match="disk full"):
        fixture_model().save(tmp_path / "model")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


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
