"""Ten times a large spec's size, in each way that it can grow: time, and peak memory."""

import tempfile
from pathlib import Path

from tests.benchmarks.harness import PAVEDSL, Figure, ratio


def statements(count):
    chain = "\n".join(f"x{i + 1} = x{i} + 1" for i in range(count))
    return f"x0 = 0\n{chain}", []


def variables(count):
    body = f"x ~ lognormal(1 + 0 * sequence({count}), cv: 20%)\nlimit l: mean(x) <= 1.02"
    return body, ["--method", "form"]


def candidates(count):
    body = f"""reliability = 95%; demand ~ normal({count / 4}, cv: 10%)
        a = choose(1 .. 1000, step: 1); b = choose(1 .. {count // 1000}, step: 1)
        limit l: demand <= a * b; minimize a / 1000 + b / {count // 1000}"""
    return body, []


def samples(count):
    return "x ~ normal(3, sd: 1); limit l: x > 0", ["--method", "mc", "--samples", str(count)]


def measure():
    sizes = {statements: 1000, variables: 100, candidates: 1_000_000, samples: 10_000_000}
    with tempfile.TemporaryDirectory() as folder:
        for make, size in sizes.items():
            commands = []
            for count in (10 * size, size):
                body, options = make(count)
                path = Path(folder, f"{make.__name__}{count}.pave")
                path.write_text(f"design d {{\n{body}\n}}\n")
                commands.append([*PAVEDSL, "solve", path, *options])
            times, memory = ratio(*commands, cache=folder, repeats=1)
            name = f"{10 * size:,} {make.__name__}"
            yield Figure(name, times, "x a tenth", at_most=11)
            yield Figure(f"{name}, peak memory", memory, "MB", at_most=1000)
