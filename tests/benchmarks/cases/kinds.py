"""The ball and the field of view."""

import functools
import importlib.resources
import pickle

import numpy as np

import zfunc as zf
from tests.ball_reference import by_scipy, voxels
from tests.benchmarks.cases import Case, against
from tests.strategies import ball_keys, scatter


def blob(size):
    """A synthetic density that has faded out at the rim."""
    z, y, x = np.ix_(*[np.linspace(-1, 1, size)] * 3)
    return np.exp(-40 * (x - 0.2) ** 2 - 30 * (y + z / 2) ** 2 - 50 * (z + 0.1) ** 2)


def mode_by_mode(volume, keys):
    point, weights = voxels(volume)
    return {key: by_scipy(key, *point) @ weights for key in keys}


def beside_zmpy3d():
    """ZMPY3D integrates over each voxel where we take its centre, which is most of its error."""
    import ZMPY3D

    volume, order = blob(64), 20
    tables = importlib.resources.files(ZMPY3D) / "cache_data" / "LogG_CLMCache_MaxOrder20.pkl"
    cache = pickle.loads(tables.read_bytes())
    names = ["GCache_complex", "GCache_pqr_linear", "GCache_complex_index", "CLMCache3D"]
    edges = dict.fromkeys(["X_sample", "Y_sample", "Z_sample"], (np.arange(65) - 32) / 31.5)
    transposed = volume.T.copy()

    def theirs():
        powers = ZMPY3D.calculate_bbox_moment(transposed, order, edges)[2]
        return ZMPY3D.calculate_bbox_moment_2_zm(order, *map(cache.get, names), powers)[0]

    def radial_moments(result):
        if isinstance(result, zf.Ball):
            return np.abs([result.terms[n, 0, 0] for n in range(0, order + 1, 2)])
        return np.abs(result[::2, 0, 0]) * np.sqrt(4 * np.pi / 3)

    def truth():
        keys = [(n, 0, 0) for n in range(0, order + 1, 2)]
        return np.abs(list(mode_by_mode(volume, keys).values()))

    ours = functools.partial(zf.ball_moments, volume, order)
    return Case("ZMPY3D", 1, ours, theirs, against(truth, radial_moments), peer_tolerance=0.05)


def beside_scipy(size, order, step=1):
    """With a step, SciPy does only some of the modes, since all would take it over a minute."""
    volume, keys = blob(size), ball_keys(order)[::step]

    def errors(ours, theirs):
        gap = max(abs(ours.terms.get(key, 0) - value) for key, value in theirs.items())
        return [gap / max(map(abs, theirs.values())), 0]

    ours = functools.partial(zf.ball_moments, volume, order)
    return Case(
        "SciPy",
        50 if size == 64 else None,
        ours,
        functools.partial(mode_by_mode, volume, keys),
        errors,
    )


def wavefronts(count):
    from galsim.zernike import DoubleZernike

    table, (u, v) = np.pad(np.random.default_rng(0).normal(size=(21, 36)), (1, 0)), scatter(count)
    terms = {(zf.mode_of(k), zf.mode_of(j)): table[k, j] for k, j in np.argwhere(table)}
    ours, peer = zf.DoubleZernike(terms, "rms", 0.61), DoubleZernike(table, xy_inner=0.61)

    def truth():
        return zf.basis(zf.first_modes(21), u, v, norm="rms").T @ table[1:, 1:]

    def rows(result):
        if isinstance(result, zf.Stack):
            return zf.to_vector(result, scheme="noll", norm="rms")
        return result[:, 1:]

    return Case(
        "GalSim",
        1,
        lambda: zf.at_field(ours, u, v),
        lambda: peer.xycoef(u, v),
        against(truth, rows),
    )


CASES = {
    "ball_moments, 64³, order 20": beside_zmpy3d,
    "ball_moments, 64³, order 20; SciPy does 1% of the modes": lambda: beside_scipy(64, 20, 100),
    "ball_moments, 16³, order 6": lambda: beside_scipy(16, 6),
    "at_field, orders 5 and 7, 1,000 points": lambda: wavefronts(1000),
    "at_field, orders 5 and 7, 10 points": lambda: wavefronts(10),
}
