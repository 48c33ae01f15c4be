"""A trust region for a cost that is a known function of simulated outputs, with a model for each.

After S. M. Wild, "Derivative-free and Simulation-based Optimization" (slides, 2014), part II.
All outputs are interpolated on the same points, so one linear system gives all their models.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats, Mask
from optimize.running.scalar import Scalar
from optimize.trust_region.least_change import Models, curving_points, spanning_points
from optimize.trust_region.subproblem import bounded_step, model_change

LARGEST_RADIUS = 0.5
GOOD, POOR = 0.6, 0.05  # shares of the promised decrease
SHORT_STEP = 0.1  # of the radius


class Region(NamedTuple):
    """A point of the unit cube, with its outputs and their models in the modelled variables."""

    centre: Floats
    outputs: Floats
    models: Models
    radius: float

    @property
    def box(self) -> tuple[Floats, Floats]:
        """Bounds on a step, for subproblems that take the region as a cube."""
        return np.maximum(-self.centre, -self.radius), np.minimum(1 - self.centre, self.radius)

    def predict(self, step: Floats) -> tuple[Floats, Floats]:
        """The outputs after a step, and their gradients there."""
        gradients, bends = self.models.gradients, self.models.hessians @ step
        return self.outputs + (gradients + bends / 2) @ step, gradients + bends


class Structure:
    """How a cost is made from simulated outputs.

    This base class knows of no structure, and has one model of the penalised cost.
    """

    modelled: Mask | slice = slice(None)  # the variables that the outputs depend on

    def __init__(self, scalar: Scalar) -> None:
        self.scalar = scalar

    def simulate(self, point: Floats) -> Floats:
        return self.scalar.means(point[None])

    def costs(self, points: Floats, outputs: Floats) -> Floats:
        return outputs[:, 0]

    def step(self, region: Region) -> tuple[Floats, float]:
        """The best step by the models, and the decrease that they predict."""
        return newton_step(region, region.models.gradients[0], region.models.hessians[0])

    def project(self, points: Floats) -> Floats:
        return np.clip(points, 0, 1)


def newton_step(region: Region, gradient: Floats, hessian: Floats) -> tuple[Floats, float]:
    step = bounded_step(gradient, hessian, region.radius, -region.centre, 1 - region.centre)
    return step, -float(model_change(gradient, hessian, step))


class StructuredTrustRegion:
    """Keeps the points that worked, with their outputs. The one of least cost is its centre."""

    def __init__(self, structure: Structure, start: Floats, rng: np.random.Generator) -> None:
        self.structure, start = structure, structure.project(start[None])[0]
        while not np.isfinite(outputs := structure.simulate(start)).all():
            start = structure.project(rng.random((1, len(start))))[0]
        self.points, self.outputs = start[None], outputs[None]

    @property
    def costs(self) -> Floats:
        """Never stored, as a structure may weigh its outputs anew at each step."""
        return self.structure.costs(self.points, self.outputs)

    @property
    def centre(self) -> Floats:
        return np.asarray(self.points[self.costs.argmin()])

    def narrowing(self, radius: float, final_radius: float) -> Iterator[Floats]:
        """Search until the radius is below the final one, and yield the centre as it goes."""
        modelled = self.structure.modelled
        axes = np.eye(self.points.shape[1])[modelled]
        models = Models.flat(self.outputs.shape[1], len(axes))
        while radius >= final_radius:
            best = int(self.costs.argmin())
            centre = self.points[best]
            yield centre
            offsets = (self.points - centre)[:, modelled] / radius
            basis = spanning_points(offsets)
            if len(basis.unexplored):
                for direction in basis.unexplored @ axes:
                    if not self._explore(centre, radius * direction):
                        radius /= 2
                        break
                    yield self.centre
                continue
            chosen = curving_points(offsets, basis.points)
            changes = self.outputs[chosen] - self.outputs[best]
            models = models.through(offsets[chosen], changes, radius)
            step, promised = self.structure.step(Region(centre, self.outputs[best], models, radius))
            length, ratio = np.linalg.norm(step[modelled]), 0.0
            if promised > 0 and (length > SHORT_STEP * radius or not len(basis.stale)):
                worked, costs = self._visit(centre + step), self.costs
                ratio = (costs[best] - costs[-1]) / promised if worked else 0.0
            if ratio >= GOOD and length > 0.75 * radius:
                radius = min(2 * radius, LARGEST_RADIUS)
            elif ratio < POOR:
                # Only a model that is known to be good near the centre may shrink the region.
                if not (len(basis.stale) and self._explore(centre, radius * basis.stale[0] @ axes)):
                    radius /= 2
            elif length < SHORT_STEP * radius:
                radius /= 2
        yield self.centre

    def _visit(self, point: Floats) -> bool:
        """Simulate a point, and keep it unless it fails. Returns whether it was kept."""
        point = np.clip(point, 0, 1)
        outputs = self.structure.simulate(point)
        if not np.isfinite(outputs).all():
            return False
        self.points = np.vstack([self.points, point])
        self.outputs = np.vstack([self.outputs, outputs])
        return True

    def _explore(self, centre: Floats, step: Floats) -> bool:
        """Add a point along a line, on the side that is cut less, or else on the other."""
        sides = np.clip([centre + step, centre - step], 0, 1)
        reach, allowed = (
            np.abs((ends - centre) @ step) / (step @ step)
            for ends in (sides, self.structure.project(sides))
        )
        ranked = [sides[n] for n in np.argsort(-allowed.round(9), kind="stable") if reach[n] > 0.1]
        return any(self._visit(side) for side in ranked)
