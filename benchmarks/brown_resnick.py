"""Brown–Resnick fields, simulated exactly, and their true coefficients.

A field is given by its semivariogram between all pairs of sites, on (site, site).
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri


def tail_dependence(gamma: NDArray) -> NDArray:
    return 2 - 2 * ndtr(np.sqrt(gamma / 2))


def gamma_at(level: float) -> float:
    """The semivariogram at which tail dependence equals a level."""
    return float(2 * ndtri(1 - level / 2) ** 2)


def _root(gamma: NDArray) -> NDArray:
    """What turns independent normals into a Gaussian field that is 0 at the first site."""
    values, vectors = np.linalg.eigh(gamma[:, :1] + gamma[:1] - gamma)
    kept = values > 1e-10 * values.max()
    return (vectors[:, kept] * np.sqrt(values[kept])).T.astype(np.float32)


def simulate(gamma: NDArray, count: int, seed: int) -> NDArray:
    """Unit Fréchet fields, by the extremal functions of Dombry, Engelke and Oesting (2016)."""
    random, root, gamma = np.random.default_rng(seed), _root(gamma), gamma.astype(np.float32)
    logs = np.full((count, len(gamma)), -np.inf, np.float32)
    for site in range(len(gamma)):
        near = int(np.argmin(gamma[site, :site])) if site else 1
        to_near = gamma[site, near]
        along = (gamma[site] + to_near - gamma[near]) / (2 * to_near)
        active, waited = np.arange(count), np.zeros(count)
        while len(active):
            waited += random.exponential(size=len(active))
            matters = -np.log(waited) > logs[active, site]
            active, waited = active[matters], waited[matters]
            # Most storms are rejected at the nearest earlier site, so that value is drawn first.
            there = np.sqrt(2 * to_near) * random.standard_normal(len(active))
            passes = (there - to_near - np.log(waited) < logs[active, near]) | (site == 0)
            rows = active[passes]
            storms = random.standard_normal((len(rows), len(root)), np.float32) @ root
            storms -= storms[:, [site]]
            storms += (there[passes] - storms[:, near]).astype(np.float32)[:, None] * along
            storms -= gamma[site] + np.log(waited[passes], dtype=np.float32)[:, None]
            new = (storms[:, :site] < logs[rows, :site]).all(axis=1)
            logs[rows[new]] = np.maximum(logs[rows[new]], storms[new])
    return np.exp(logs, dtype=float)


def storm_shapes(gamma: NDArray, count: int, seed: int = 0) -> NDArray:
    """Weights on (storm, site) of an M4 model that tends to the field as ``count`` grows."""
    random, root = np.random.default_rng(seed), _root(gamma)
    centres = np.arange(count) % len(gamma)
    shapes = random.standard_normal((count, len(root)), np.float32) @ root
    shapes = np.exp(shapes - shapes[np.arange(count), centres, None] - gamma[centres])
    shapes /= shapes.sum(axis=1, keepdims=True)
    return shapes / shapes.sum(axis=0)
