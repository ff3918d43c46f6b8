"""The first-order method: the point of the limit surface nearest the origin of u.

The step is Hasofer, Lind, Rackwitz and Fiessler's, with its part along the surface scaled by a
secant estimate of the curvature, and a line search on an augmented Lagrangian.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from pavedsl.reliability.moments import probe_points
from pavedsl.reliability.planes import Plane, Summary, combine, normalized, unit
from pavedsl.reliability.state import Bound, System, components

MOST_EVALUATIONS = 150
# In standard deviations, off the surface and along it. Beta's error is about the square.
TOLERANCE = 1e-6
_PENALTY = 10.0


class DesignPoint(NamedTuple):
    u: Array
    beta: Array  # infinite for a constant margin, NaN if no slope was found
    direction: Array  # the unit vector in u toward failure
    slope: Array  # the length of the margin's gradient in u
    shares: Array
    converged: Array


class _Search(NamedTuple):
    u: Array  # the last point accepted
    margin: Array
    slope: Array  # zero until a point with a gradient is found
    direction: Array
    gradient: Array  # by z
    damping: Array  # of the step along the surface
    step: Array
    fraction: Array  # of the step to try next
    constant: Array  # whether every margin so far was the same
    converged: Array
    turns: Array


def find_design_point(bound: Bound, component: Array | int, start: Array) -> DesignPoint:
    """Each turn of the one loop evaluates one point, so the margin is compiled once."""
    evaluate = jax.value_and_grad(lambda z: bound.margins(z)[component])
    restarts = probe_points(start.shape[0])

    def unfinished(search: _Search) -> Array:
        lost = (search.slope == 0) & (search.turns > len(restarts))
        stuck = search.fraction < 1e-9
        return ~(search.converged | lost | stuck) & (search.turns < MOST_EVALUATIONS)

    def turn(search: _Search) -> _Search:
        return _advance(search, bound, evaluate, start, jnp.asarray(restarts))

    zero, one, zeros = jnp.zeros(()), jnp.ones(()), jnp.zeros_like(start)
    yes, no = jnp.array(True), jnp.array(False)
    first = _Search(start, zero, zero, zeros, zeros, one, zeros, one, yes, no, jnp.array(0))
    end = lax.while_loop(unfinished, turn, first)

    found = end.slope > 0
    certain = jnp.where(end.constant, jnp.where(end.margin < 0, -jnp.inf, jnp.inf), jnp.nan)
    beta = jnp.where(found, _dot(end.direction, end.u) + end.margin / end.slope, certain)
    converged = end.converged | (~found & end.constant)
    return DesignPoint(
        end.u, beta, end.direction, end.slope, normalized(end.gradient**2), converged
    )


def _advance(
    search: _Search,
    bound: Bound,
    evaluate: Callable[[Array], tuple[Array, Array]],
    start: Array,
    restarts: Array,
) -> _Search:
    started = search.slope > 0
    # With no gradient to follow, as for 3 - x * y at the origin, look elsewhere.
    elsewhere = start + jnp.where(search.turns > 0, restarts[search.turns - 1], 0)
    u = jnp.where(started, search.u + search.fraction * search.step, elsewhere)
    margin, gradient = evaluate(bound.correlate(u))
    by_u = gradient if bound.normal_factor is None else gradient @ bound.normal_factor
    slope = jnp.sqrt(_dot(by_u, by_u))
    direction = -by_u / slope
    usable = jnp.isfinite(margin) & jnp.isfinite(slope) & (slope > 0)
    accepted = usable & (~started | _improves(search, u, margin))

    distance = margin / slope
    height = _dot(direction, u)
    along = u - height * direction
    moved = u - search.u
    moved -= _dot(moved, direction) * direction
    # The secant of the Lagrangian's gradient, where the last step ran mostly along the surface.
    bent = _dot(moved, moved - height * (direction - search.direction * search.slope / slope))
    informative = (
        started & (bent > 0) & (_dot(moved, moved) > 0.1 * _dot(u - search.u, u - search.u))
    )
    damping = jnp.where(informative, jnp.clip(_dot(moved, moved) / bent, 1e-3, 10), search.damping)
    step = distance * direction - damping * along
    # A slope near zero asks for a leap to where nothing can be evaluated.
    step *= jnp.minimum(1, (8 + 2 * jnp.sqrt(_dot(u, u))) / jnp.sqrt(_dot(step, step)))
    tolerance = TOLERANCE * jnp.maximum(1, jnp.abs(height))
    converged = (jnp.abs(distance) < tolerance) & (_dot(along, along) < tolerance**2)

    turns = search.turns + 1
    one = jnp.ones(())
    taken = _Search(
        u,
        margin,
        slope,
        direction,
        gradient,
        damping,
        step,
        one,
        jnp.array(False),
        converged,
        turns,
    )
    refused = search._replace(
        margin=jnp.where(search.turns == 0, margin, search.margin),
        fraction=jnp.where(started, search.fraction * 0.4, one),
        constant=search.constant & ((search.turns == 0) | (margin == search.margin)),
        turns=turns,
    )
    return _Search(*(jnp.where(accepted, a, b) for a, b in zip(taken, refused, strict=True)))


def _improves(search: _Search, u: Array, margin: Array) -> Array:
    """Armijo's test. Distances are margins over the old slope, which makes it free of units."""
    old, new = search.margin / search.slope, margin / search.slope
    multiplier = _dot(search.direction, search.u) + old
    change = _dot(u - search.u, u + search.u) / 2
    change += (new - old) * (multiplier + _PENALTY * (new + old) / 2)
    expected = _dot(search.u - (multiplier + _PENALTY * old) * search.direction, search.step)
    rounding = 1e-13 * (1 + multiplier**2)
    return change <= 0.05 * search.fraction * expected + rounding


def _dot(a: Array, b: Array) -> Array:
    # A sum fuses with its neighbours under vmap; a batched matrix product does not.
    return (a * b).sum(-1)


def find_design_points(bound: Bound, size: int) -> DesignPoint:
    """One for each component, searched from the origin."""
    origin = jnp.zeros(size)
    count = jax.eval_shape(bound.margins, origin).shape[0]
    if count == 1:
        return DesignPoint(*(field[None] for field in find_design_point(bound, 0, origin)))
    found: DesignPoint = lax.map(lambda i: find_design_point(bound, i, origin), jnp.arange(count))
    return found


def summarize_points(bound: Bound, system: System, points: DesignPoint) -> Summary:
    plane = combine(system, Plane(points.beta, unit(points.direction), points.shares))
    converged = points.converged[np.array(components(system))].all()
    z = jax.vmap(bound.correlate)(points.u)
    return Summary(plane.beta, converged, plane.shares, betas=points.beta, points=z)


def summarize(bound: Bound, size: int, system: System, probe: bool = False) -> Summary:
    return summarize_points(bound, system, find_design_points(bound, size))
