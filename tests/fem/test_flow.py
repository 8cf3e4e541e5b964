"""Boundary data, tensors, fluxes and effective permeability."""

import numpy as np
import pytest
import shapely
from cases import DROP, SQUARE, error, everywhere, on_purpose, random_mesh, random_model

import lodcore as lod

MIXED = [
    lod.Dirichlet(lambda x, y: np.sin(9 * y), "left"),
    lod.Dirichlet(0.0, lambda x, y: (y < 1e-9) & (x < 0.6)),
    lod.Inflow(lambda x, y: 1 + x, "top"),
]


@pytest.mark.parametrize("method", ["interface", "enriched"])
@on_purpose
def test_boundary_correctors_are_exact_on_full_patches(method):
    fine = random_model(0, 3, MIXED)
    assert lod.relative_error(lod.upscale(fine, 99, method).solve(0, 0), fine.solve(0, 0)) < 1e-8


@pytest.mark.parametrize("seed", range(3))
def test_outflow_equals_the_sources_in_every_model(seed):
    fine = random_model(seed, 2, MIXED)
    coarse, total = lod.upscale(fine, 1), fine.forms.load().sum()
    solutions = (
        fine.solve(),
        coarse.solve(),
        coarse.solve(correct_source=True),
        lod.coarse_fem(fine).solve(),
    )
    for u in solutions:
        assert u.outflow() == pytest.approx(total, rel=1e-9)
        assert u.outflow("top") == pytest.approx(-1.5) and u.outflow("right") == 0
        assert np.allclose(u([(0, 0.5)]), np.sin(4.5))


def test_a_tensor_gives_its_flux_through_each_side():
    tensor = np.array([[3.0, 1.0], [1.0, 2.0]])
    linear = [lod.Dirichlet(lambda x, y: -x, everywhere)]
    for permeability in (
        tensor,
        lod.Raster(np.tile(tensor, (2, 2, 1, 1))),
        lambda x, y: np.multiply.outer(1 + 0 * x, tensor),
    ):
        fine = lod.FineModel(
            lod.Problem(permeability, boundary=linear), random_mesh(np.random.RandomState(0)), 2
        )
        for u in fine.solve(), lod.upscale(fine, 9).solve():
            assert np.allclose(u.flux(), tensor[0])
            assert [u.outflow(s) for s in ("left", "right", "bottom", "top")] == pytest.approx(
                [-3, 3, -1, 1]
            )
            assert u.effective_permeability() == pytest.approx(3)


@pytest.mark.parametrize("across", [False, True])
def test_layered_media(across):
    values = np.random.RandomState(0).uniform(0.1, 10, (32, 1))
    problem = lod.Problem(lod.Raster(values.T if across else values), boundary=DROP)
    fine = lod.FineModel(problem, lod.Mesh.rectangle(8, 8, size=(3, 2)), 2)
    expected = 1 / np.mean(1 / values) if across else values.mean()
    assert fine.solve().effective_permeability() == pytest.approx(expected, rel=1e-10)
    assert lod.upscale(fine, 3).solve().effective_permeability() == pytest.approx(
        expected, rel=1e-3
    )


def test_parallel_fractures():
    fractures = [lod.Fracture([(0, y), (3, y)], k) for y, k in [(0.5, 4), (0.77, 1), (1.61, 5)]]
    fine = lod.FineModel(
        lod.Problem(0.5, fractures, boundary=DROP), lod.Mesh.rectangle(8, 8, (3, 2)), 3
    )
    u = fine.solve()
    assert u.effective_permeability() == pytest.approx(0.5 + 10 / 2, rel=1e-10)
    assert lod.upscale(fine, 3).solve().effective_permeability() == pytest.approx(5.5, rel=1e-4)
    ends, flow = u.fracture_flux()
    assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() == pytest.approx(9)
    assert np.allclose(flow[np.isclose(ends[:, 0, 1], 0.5)], [4 / 3, 0])


def test_the_later_condition_holds():
    boundary = [lod.Dirichlet(0, everywhere), lod.Inflow(2, "left")]
    assert (
        lod.FineModel(lod.Problem(boundary=boundary), lod.Mesh.rectangle(2, 2), 1)
        .solve()
        .outflow("left")
        == -2
    )


@on_purpose
@pytest.mark.parametrize("fitted", [False, True])
def test_results_survive_translation_and_a_change_of_units(fitted):
    lines = np.random.RandomState(4).uniform(0, 1, (6, 2, 2))
    rough = np.random.RandomState(5).uniform(0.1, 0.9, (8, 8))

    def run(origin, metre, darcy, pascal):
        fractures = [lod.Fracture(origin + metre * line, 20 * darcy * metre) for line in lines]
        if fitted:
            mesh, fractures = lod.fit_mesh(origin + metre * np.array(SQUARE), fractures, metre / 6)
        else:
            unit = lod.Mesh.rectangle(8, 8)
            mesh = lod.Mesh(origin + metre * unit.points, unit.triangles)
        boundary = [lod.Dirichlet(pascal, "left"), lod.Dirichlet(0, "right")]
        fine = lod.FineModel(
            lod.Problem(lod.Raster(darcy * rough), fractures, 0, boundary), mesh, 2
        )
        u = lod.upscale(fine).solve()
        probe = u(origin + metre * np.array([[0.4, 0.6]]))[0]
        return [error(fine), u.effective_permeability() / darcy, probe / pascal]

    plain = run(0, 1, 1, 1)
    assert run(np.array([466000, 6.7e6]), 30, 1e-14, 1e6) == pytest.approx(plain, rel=1e-5)
    assert run(0, 1e-6, 1e9, 1e-3) == pytest.approx(plain, rel=1e-5)


@on_purpose
def test_a_well_as_a_hole():
    ring = shapely.Point(0, 0).buffer(1).difference(shapely.Point(0, 0).buffer(0.2))
    mesh, _ = lod.fit_mesh(ring, [], 0.15)

    def hole(x, y):
        return np.hypot(x, y) < 0.5

    problem = lod.Problem(boundary=[lod.Dirichlet(0, everywhere), lod.Dirichlet(1, hole)])
    flow = lod.upscale(lod.FineModel(problem, mesh, 2)).solve().outflow(hole)
    assert flow == pytest.approx(-2 * np.pi / np.log(5), rel=3e-3)
