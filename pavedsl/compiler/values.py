"""Evaluates any nodes at the means, compiling only those that need an engine."""

from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pavedsl.compiler.program import Program
from pavedsl.graph import evaluation
from pavedsl.graph.nodes import ENGINE, Node

_CHUNK = 64


def evaluate(nodes: Iterable[Node], point: evaluation.Point) -> list[Any]:
    """Each is a number, or an array where `point` holds arrays that it depends on."""
    nodes = list(nodes)
    heavy = list(dict.fromkeys(node for node in nodes if node.depends & ENGINE))
    if heavy:
        point = {**point, **dict(zip(heavy, _compiled(heavy, point), strict=True))}
    return evaluation.evaluate(nodes, point)


def _compiled(nodes: list[Node], point: evaluation.Point) -> Any:
    program = Program(nodes, given={node for node in point if node.args})

    def one(numbers: jax.Array) -> jax.Array:
        values = program.run(program.start(numbers))
        return jnp.stack([jnp.asarray(values[node], float) for node in nodes])

    columns = [point[n] if n in point else n.data.value for n in program.arguments]
    rows = np.array(np.broadcast_arrays(*columns), float).T
    if rows.ndim == 1:
        return program.compile("values", one)(rows)
    if len(rows) <= _CHUNK:
        single = program.compile("values", one)
        return np.array([single(row) for row in rows]).reshape(-1, len(nodes)).T
    batch = program.compile("batch-values", jax.vmap(one))
    padded = np.resize(rows, (-(-len(rows) // _CHUNK), _CHUNK, rows.shape[1]))
    return np.concatenate([batch(chunk) for chunk in padded])[: len(rows)].T
