import numpy as np
import pytest
import skfem

import galerkin_sw as gsw


def test_uniform_and_alternating_nodes():
    assert isinstance(gsw.uniform_mesh(4), skfem.MeshLine1)
    assert gsw.uniform_mesh(4, -1, 1).p[0].tolist() == [-1, -0.5, 0, 0.5, 1]
    assert gsw.alternating_mesh(4, (1.2, 0.8)).p[0] == pytest.approx([0, 0.3, 0.5, 0.8, 1])
    assert gsw.alternating_mesh(3, (1, 2), 0, 4).p[0] == pytest.approx([0, 1, 3, 4])


def test_graded_cells_hold_equal_integrals():
    nodes = gsw.graded_mesh(20, lambda x: 1 / x, 1, 100).p[0]
    assert nodes == pytest.approx(np.geomspace(1, 100, 21), rel=1e-4)


def test_a_refined_mesh_gives_the_ordered_space():
    space = gsw.SplineSpace(gsw.uniform_mesh(2).refined(2))
    assert space.nodes == pytest.approx(np.linspace(0, 1, 9))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gsw.uniform_mesh(0), "integer from 1"),
        (lambda: gsw.uniform_mesh(2.5), "2.5"),
        (lambda: gsw.uniform_mesh(10**12), "100,000,000"),
        (lambda: gsw.uniform_mesh(4, 1, 0), "less than end"),
        (lambda: gsw.uniform_mesh(4, 0, np.inf), "finite"),
        (lambda: gsw.alternating_mesh(4, (1, -1)), "positive"),
        (lambda: gsw.graded_mesh(4, lambda x: x - 0.5), "positive"),
        (lambda: gsw.SplineSpace([0, 2, 1]), "node 2 is 1"),
        (lambda: gsw.SplineSpace([0, 1, 1, 2]), "rise strictly"),
        (lambda: gsw.SplineSpace([0, np.nan, 1]), "finite"),
        (lambda: gsw.SplineSpace(range(10**10)), "100,000,000"),
        (lambda: gsw.SplineSpace(16), "uniform_mesh"),
        (lambda: gsw.SplineSpace(skfem.MeshLine(np.array([0.0, 2, 1]))), "overlap"),
        (lambda: gsw.SplineSpace(skfem.MeshTri()), "MeshLine"),
    ],
)
def test_bad_meshes(make, message):
    with pytest.raises(gsw.InputError, match=message) as caught:
        make()
    assert isinstance(caught.value, ValueError) and isinstance(caught.value, gsw.GalerkinError)
