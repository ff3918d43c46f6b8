"""How widely a design's reported values vary, with its choices and its schedule held fixed."""

import numpy as np

from pavedsl.compiler.limits import RandomProgram
from pavedsl.graph.design import Quantity
from pavedsl.graph.nodes import Node, find, ordered
from pavedsl.reliability.estimate import Settings
from pavedsl.results import Spread
from pavedsl.solver.amounts import Amounts
from pavedsl.solver.breakdown import by_size
from pavedsl.solver.rows import Floats, Rows
from pavedsl.solver.stage import Plan

_CHUNK = 4096
_USUAL, _MOST = 16 * _CHUNK, 256 * _CHUNK


def spreads(plan: Plan, settings: Settings, amounts: Amounts) -> dict[str, Spread]:
    last = plan.periods[-1][0]
    shown = {r.name: last.shown(r.value) for r in last.structure.values if not r.each_period}
    values = {name: value for name, value in shown.items() if isinstance(value, Quantity)}
    nodes = [value.node for value in values.values()]
    used = set(ordered(nodes))
    sums = [
        [total for leaf, total in stage.sums.items() if leaf in used]
        for stage, _ in plan.periods[:-1]
    ]
    variables = find("random", [*nodes, *(total for totals in sums for total in totals)])
    if not variables:
        return {}
    program = RandomProgram(variables, last.structure.correlations)
    random = np.random.default_rng(settings.seed)
    count = min(settings.samples or _USUAL, _MOST)
    draws: list[Floats] = []
    results = []
    for _ in range(0, count, _CHUNK):
        u = random.standard_normal((_CHUNK, len(variables)))
        carried: dict[Node, Floats] = {}
        for stage, point in plan.periods:
            drawn = program.sample(point, u)
            rows = Rows({**point, **carried, **dict(zip(variables, drawn.T, strict=True))}, _CHUNK)
            totals = {leaf: total for leaf, total in stage.sums.items() if leaf in used}
            carried = dict(zip(totals, rows.evaluate(list(totals.values())), strict=True))
        draws.append(drawn if len(draws) * _CHUNK < _USUAL else drawn[:0])
        results.append(np.array(rows.evaluate(nodes)))
    inputs, outputs = np.concatenate(draws)[:count], np.concatenate(results, axis=1)[:, :count]

    found = {}
    for (name, value), sample in zip(values.items(), outputs, strict=True):
        if not np.isfinite(sample).all() or np.ptp(sample) <= 1e-12 * np.abs(sample).max():
            continue
        p5, p50, p95 = (amounts.of(x, value.unit) for x in np.percentile(sample, [5, 50, 95]))
        own = set(ordered([value.node]))
        if not own.isdisjoint(last.sums):
            own.update(variables)
        places = [i for i, variable in enumerate(variables) if variable in own]
        shares = _shares(inputs[:, places], sample[: len(inputs)])
        importance = {variables[i].data.path: float(s) for i, s in zip(places, shares, strict=True)}
        mean, sd = (
            amounts.of(sample.mean(), value.unit),
            amounts.difference(sample.std(ddof=1), value.unit),
        )
        found[name] = Spread(mean, sd, p5, p50, p95, by_size(importance))
    return found


def _shares(inputs: Floats, output: Floats) -> Floats:
    """Each input's part in an additive fit, linear and quadratic in each."""
    x = inputs - inputs.mean(0)
    x /= np.where(x.std(0) > 0, x.std(0), np.inf)
    terms = np.stack([x, x**2 - (x**2).mean(0)], axis=-1)
    weights = np.linalg.lstsq(terms.reshape(len(x), -1), output - output.mean(), rcond=None)[0]
    parts = (terms * weights.reshape(-1, 2)).sum(-1).var(0)
    return np.asarray(parts / (parts.sum() or 1))
