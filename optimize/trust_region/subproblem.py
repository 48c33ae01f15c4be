"""Minimise `gradient @ step + step @ hessian @ step / 2` within a ball and bounds."""

import numpy as np

from optimize.arrays import Floats

NEWTON_STEPS = 30
PRECISION = 1e-9
TINY = 1e-100


def model_change(gradient: Floats, hessian: Floats, steps: Floats) -> Floats:
    """What the quadratic gains along a step, or along each of several."""
    return np.asarray(steps @ gradient + 0.5 * ((steps @ hessian) * steps).sum(axis=-1))


def bounded_step(
    gradient: Floats, hessian: Floats, radius: float, low: Floats, high: Floats
) -> Floats:
    """The best step with `low <= step <= high`, where `low <= 0 <= high`.

    It is exact if no bound is in the way. Otherwise an active-set search finds it, which for an
    indefinite Hessian may end at a local minimum, no worse than a projected gradient step.
    """
    return np.asarray(bounded_steps(gradient[None], hessian[None], radius, low, high)[0])


def bounded_steps(
    gradients: Floats, hessians: Floats, radius: float, low: Floats, high: Floats
) -> Floats:
    """`bounded_step` for a stack of models."""
    steps = ball_steps(gradients, hessians, radius)
    for row in np.flatnonzero(((steps < low) | (steps > high)).any(axis=1)):
        gradient, hessian = gradients[row], hessians[row]
        lengths = radius / max(float(np.linalg.norm(gradient)), TINY) * 0.5 ** np.arange(30)
        trials = np.clip([steps[row], -steps[row], *np.outer(lengths, -gradient)], low, high)
        start = trials[model_change(gradient, hessian, trials).argmin()]
        steps[row] = _active_set(gradient, hessian, radius, low, high, start)
    return steps


def ball_steps(gradients: Floats, hessians: Floats, radius: float) -> Floats:
    """The exact minimisers in the ball alone, for a stack of models.

    Newton's method on the secular equation (Moré and Sorensen 1983), in the Hessian's eigenbasis.
    It starts to the left of the root, from where it converges without safeguards.
    """
    curvatures, axes = np.linalg.eigh(hessians * radius)
    components = np.einsum("mij,mi->mj", axes, gradients)
    scale = np.maximum(np.abs(components), np.abs(curvatures)).max(axis=1, keepdims=True) + TINY
    components, curvatures = components / scale, curvatures / scale
    # In the "hard case" no slope leads along the most negative curvature. A nudge supplies one.
    is_hard = (curvatures[:, 0] < -PRECISION) & (np.abs(components[:, 0]) < PRECISION)
    components[is_hard, 0] = PRECISION
    gaps = curvatures - curvatures[:, :1]
    shift = np.maximum(np.maximum(curvatures[:, 0], TINY), (np.abs(components) - gaps).max(axis=1))
    for _ in range(NEWTON_STEPS):
        shifted = gaps + shift[:, None]
        steps = -components / shifted
        lengths = np.sqrt((steps**2).sum(axis=1))
        if (lengths <= 1 + PRECISION).all():
            break
        rates = (steps**2 / shifted).sum(axis=1) + TINY
        shift = shift + np.maximum(lengths - 1, 0) * lengths**2 / rates
    steps /= np.maximum(lengths, 1)[:, None]
    return np.asarray(radius * np.einsum("mij,mj->mi", axes, steps))


def _active_set(
    gradient: Floats, hessian: Floats, radius: float, low: Floats, high: Floats, step: Floats
) -> Floats:
    """Improve a feasible step: hold the bounds that it meets, and release those that hinder."""
    best, held = step, (step <= low) | (step >= high)
    for _ in range(3 * len(step)):
        free, target = ~held, step.copy()
        if free.any() and (room := radius**2 - float(step[held] @ step[held])) > 0:
            slope = gradient[free] + hessian[free][:, held] @ step[held]
            target[free] = ball_steps(slope[None], hessian[free][:, free][None], room**0.5)[0]
        allowed = np.clip(target, low, high)
        if (blocked := np.flatnonzero(allowed != target)).size:
            shares = (allowed - step)[blocked] / (target - step)[blocked]
            first = blocked[shares.argmin()]
            step = np.clip(step + shares.min() * (target - step), low, high)
            step[first], held[first] = allowed[first], True
        else:
            step = target
        if model_change(gradient, hessian, step) < model_change(gradient, hessian, best):
            best = step
        if not blocked.size:
            force = gradient + hessian @ step
            force += step * max(-(force[free] @ step[free]) / (step[free] @ step[free] + TINY), 0)
            inwards = np.where(held & (low < high), np.where(step <= low, -force, force), 0)
            if inwards.max() <= PRECISION * np.abs(gradient).max():
                break
            held[inwards.argmax()] = False
    return best
