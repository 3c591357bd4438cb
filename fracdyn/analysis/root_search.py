"""Non-negative roots of any equations, by Newton's method from many starts. It may miss some."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from fracdyn.analysis.exact_roots import Roots
from fracdyn.model.checks import Floats
from fracdyn.model.model import Model

_ITERATIONS = 60
_STARTS_PER_VARIABLE = 100
_MOST_FACES = 1024
_DECADES = (-4, 4)
_SAME_ROOT = 1e-5
_POINTS_THAT_MAKE_A_CONTINUUM = 5


def _starts(size: int, faces: list[list[bool]] | None) -> Floats:
    """Seeded states over many magnitudes on each face: by default all, or a sample if they are too many."""
    random = np.random.default_rng(0)
    if faces is None and 2**size <= _MOST_FACES:
        faces = [list(face) for face in product((False, True), repeat=size)]
    elif faces is None:
        faces = (random.random((_MOST_FACES, size)) < random.random((_MOST_FACES, 1))).tolist()
    total = _STARTS_PER_VARIABLE * size
    # The fullest face matters most and is the hardest, so it gets as many starts as the others together.
    present = np.array(faces * max(4, total // len(faces)) + [max(faces, key=sum)] * total)
    spread = random.uniform(0.1, 1, (len(present), 1))
    return present * 10 ** (spread * random.uniform(*_DECADES, present.shape))


def _linearised(model: Model, states: Floats) -> tuple[Floats, Floats]:
    """Rates, and their derivatives in the logarithms of the positive variables."""
    return model.rates(states), np.where(states[:, None] > 0, model.jacobian(states) * states[:, None], 0)


def _newton(model: Model, states: Floats) -> Floats:
    """Steps in the logarithms keep each state on its face. Per-capita rates keep it from sliding to zero."""
    identity = np.eye(states.shape[1])
    moving = np.arange(len(states))
    for iteration in range(_ITERATIONS):
        rates, slopes = _linearised(model, states[moving])
        if iteration < _ITERATIONS // 2:
            slopes = slopes - identity * np.where(states[moving] > 0, rates, 0)[..., None]
        scale = np.abs(slopes).max(axis=2) + np.abs(rates) + 1e-300
        rates, slopes = np.nan_to_num(rates / scale), np.nan_to_num(slopes / scale[..., None])
        normal = slopes.mT @ slopes
        damping = 1e-14 * np.trace(normal, axis1=1, axis2=2)[:, None, None] + 1e-300
        steps = np.linalg.solve(normal + damping * identity, -slopes.mT @ rates[..., None])[..., 0]
        length = np.abs(steps).max(axis=1)
        states[moving] *= np.exp(steps / np.maximum(length, 1)[:, None])
        moving = moving[length > 1e-15]
    return states


def searched_roots(model: Model, faces: list[list[bool]] | None = None) -> Roots:
    """The roots that the search finds, on the given faces or on any."""
    with np.errstate(all="ignore"):
        states = _newton(model, _starts(len(model.variables), faces))
        rates, slopes = _linearised(model, states)
        scale = np.abs(slopes).sum(axis=2)
        found = (np.abs(rates) <= 1e-7 * scale).all(axis=1) & np.isfinite(scale).all(axis=1)
        found &= ((states == 0) | ((states > 1e-15) & (states < 1e12))).all(axis=1)
        # Far out, a rate such as x·exp(-x) underflows to zero without being a root.
        found &= ((scale > 0) | ~_underflows(model, states)).all(axis=1)
        slopes = slopes / np.where(scale > 0, scale, 1)[..., None]
    by_face: dict[bytes, list[int]] = {}
    for index in np.flatnonzero(found):
        distinct = by_face.setdefault((states[index] > 0).tobytes(), [])
        if not np.isclose(states[index], states[distinct], rtol=_SAME_ROOT, atol=0).all(axis=1).any():
            distinct.append(int(index))
    roots = Roots(complete=False)
    for distinct in by_face.values():
        flat = [i for i in distinct if np.linalg.matrix_rank(slopes[i], tol=1e-8) < (states[i] > 0).sum()]
        if len(flat) >= _POINTS_THAT_MAKE_A_CONTINUUM:
            typical = min(flat, key=lambda i: np.abs(np.log(states[i][states[i] > 0])).max())
            roots.on_continuum.append(states[typical].tolist())
            distinct = [index for index in distinct if index not in flat]
        roots.isolated += states[distinct].tolist()
    return roots


def _underflows(model: Model, states: Floats) -> NDArray[np.bool_]:
    """Whether each rate is non-zero at a point of ordinary size on the same face."""
    return model.rates(np.where(states > 0, 0.7 + 0.1 * np.sqrt(np.arange(states.shape[1])), 0)) != 0
