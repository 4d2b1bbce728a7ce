"""The reader gives the values of the binary, and h5py understands its mesh files."""

import json
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from asg_state import State

ROOT = Path(__file__).resolve().parent.parent
SHAPES = [(dx, dv, degree) for dv in (1, 2, 3) for dx in range(1, dv + 1) for degree in (1, 2, 3)]


def run(script: str, folder: Path) -> str:
    command = [str(ROOT / "target/release/asg-script"), "-e", script]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.mark.parametrize("patches", [1, 4])
@pytest.mark.parametrize(("dx", "dv", "degree"), SHAPES)
def test_values_are_those_of_the_binary(dx: int, dv: int, degree: int, patches: int, tmp_path: Path) -> None:
    box = np.array([[-1.0, 2.0]] * dx + [[-5.0, 7.0]] * dv)
    shares = np.vstack([np.random.default_rng(1).random((12, dx + dv)), np.outer([0, 0.25, 0.5, 1], np.ones(dx + dv))])
    points = box[:, 0] + shares * (box[:, 1] - box[:, 0])
    script = f"""
        let grid = sparse_grid(#{{ x: {box[:dx].tolist()}, v: {box[dx:].tolist()}, degree: {degree}, levels: 3, patches: {[patches, 1, [0.3]][:dx] if patches > 1 else 1} }});
        let f = grid.project(|p| maxwellian(2 + sin(p.position.reduce(|sum, x| 2 * sum + x, 0)), {[0.3, 1, 0.7][:dv]}, 1 + 0.2 * p.x));
        f.time = 1.5;
        f.save("f.h5");
        let points = {points.tolist()};
        print(#{{ f: points.map(|point| f.at(point)), fluid: points.map(|point| f.fluid(point.extract(0, {dx}))) }}.to_json());
    """
    expected, state = json.loads(run(script, tmp_path)), State(tmp_path / "f.h5")
    assert state.time == 1.5
    np.testing.assert_allclose(state.f(*points.T), expected["f"], rtol=1e-11, atol=1e-14)
    n, u, theta = state.fluid(*points.T[:dx])
    for name, values in [("n", n), ("u", u.T), ("theta", theta)]:
        np.testing.assert_allclose(values, [fluid[name] for fluid in expected["fluid"]], rtol=1e-10, atol=1e-12)


def test_a_version_2_file_holds_its_polynomial_and_its_solids() -> None:
    state = State(ROOT / "tests/fixtures/version_2.h5")
    assert {name: boxes.tolist() for name, boxes in state.solids.items()} == {
        "block": [[[0.5, 1], [0, 0.25]]],
        "fins é": [[[1.5, 1.5], [0.5, 1]], [[0, 0.5], [1, 1]]],
    }
    x, y = np.meshgrid(np.linspace(0, 2, 17), np.linspace(0, 1, 9))
    exact = (np.abs(x - 0.25) + (x >= 1.5)) * (y + 0.7**2) + np.abs(0.7 + 1) * x * -2
    is_solid = (0.5 < x) & (x < 1) & (y < 0.25)
    np.testing.assert_allclose(state.f(x, y, 0.7, -2), np.where(is_solid, np.nan, exact), atol=1e-12)


def test_mistakes_are_refused() -> None:
    state = State(ROOT / "tests/fixtures/version_1.h5")
    with pytest.raises(ValueError, match="outside the box"):
        state.f(*(state.box[:, 1] + 1))
    with pytest.raises(ValueError, match="an array is needed"):
        state.f(0.0)


def test_a_mesh_file_has_attached_scales_and_a_time(tmp_path: Path) -> None:
    script = """
        let f = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 1, levels: 1 }).project(1);
        f.time = 2;
        save_meshes("m.h5", #{ f: f.sample_mesh(|p| p.f, #{ x: [0, 1], vx: [0, 1, 2] }) });
    """
    run(script, tmp_path)
    with h5py.File(tmp_path / "m.h5") as file:
        assert h5py.h5ds.is_attached(file["f"].id, file["vx"].id, 0)
        assert h5py.h5ds.is_attached(file["f"].id, file["x"].id, 1)
        assert file[file["f"].attrs["coordinates"]][()] == 2
