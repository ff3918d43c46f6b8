"""The graph's operations in JAX, with derivatives that stay finite where the value does."""

from collections.abc import Callable, Sequence
from functools import reduce

import jax.numpy as jnp
from jax import Array, lax
from jax.scipy import special

from pavedsl.graph.nodes import Node, ordered
from pavedsl.graph.operations import OPERATIONS

_SPECIAL: dict[str, Callable[..., Array]] = {
    "normal_cdf": special.ndtr,
    "normal_quantile": special.ndtri,
    "ln_gamma": lambda x: jnp.where(x > 0, special.gammaln(x), jnp.nan),
}
# The arguments of which only one reaches the result.
_BRANCHES = {"if": 1, "min": 0, "max": 0}
# Their derivatives are constants, so they never turn a zero into NaN.
_HARMLESS = {"+", "-", "negate", "<=", "==", "not", "and", "or", "defined", *_BRANCHES}


def in_branches(roots: Sequence[Node]) -> set[Node]:
    """The nodes whose value may be undefined without the roots' being so."""
    sure = set(roots)
    nodes = ordered(roots)
    for node in reversed(nodes):
        if node in sure and node.op not in ("<=", "==", "defined"):
            sure.update(node.args[: _BRANCHES.get(node.op)])
    return {node for node in nodes if node not in sure and node.op not in _HARMLESS}


def apply(node: Node, arguments: Sequence[Array], is_in_branch: bool) -> Array:
    if not is_in_branch:
        return _plain(node, arguments)
    # A branch not taken gets a cotangent of zero, and zero times NaN would be NaN.
    frozen = [lax.stop_gradient(argument) for argument in arguments]
    is_finite = reduce(jnp.logical_and, map(jnp.isfinite, (_plain(node, frozen), *frozen)))
    pairs = zip(node.args, arguments, frozen, strict=True)
    return _plain(
        node, [x if a.op == "constant" else jnp.where(is_finite, x, y) for a, x, y in pairs]
    )


def _plain(node: Node, arguments: Sequence[Array]) -> Array:
    if node.op in _SPECIAL:
        return _SPECIAL[node.op](*arguments)
    if node.op == "^" and node.args[1].op == "constant":
        exponent = node.args[1].data
        if exponent.is_integer() and abs(exponent) <= 64:
            return lax.integer_pow(jnp.asarray(arguments[0], float), int(exponent))
    if node.op in ("sqrt", "^"):
        # The slope at zero is infinite, and is taken as none.
        base, *rest = arguments
        is_zero = base == 0
        regular = OPERATIONS[node.op](jnp, jnp.where(is_zero, 1.0, base), *rest)
        return jnp.where(is_zero, lax.stop_gradient(OPERATIONS[node.op](jnp, 0.0, *rest)), regular)
    return OPERATIONS[node.op](jnp, *arguments)  # type: ignore[no-any-return]
