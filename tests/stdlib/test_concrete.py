"""Darter (1976), as printed and as recomputed by separate code."""

import math

import pytest
from pytest import approx
from scipy.stats import norm

from tests.helpers import codes, errors, numbers, solve_text, spec


def slab(body, h=10, e=4e6, k=100, strength="= 700 psi"):
    return f"""
        use concrete
        design d: concrete.cracking {{
          layer slab {{ thickness = {h} in; modulus = {e} psi; rupture_modulus {strength} }}
          layer subgrade {{ reaction = {k} psi/in }}
          {body}
        }}"""


def values(*arguments, **options):
    return numbers(solve_text(slab(*arguments, **options))["values"])


@pytest.mark.parametrize(
    ("position", "force", "section", "stress"),
    [
        ("edge", 9000, (7, 4.2e6, 108), 359.5),
        ("interior", 11_200, (6.5, 6.25e6, 9), 442.8),
        ("interior", 10_000, (), 143.7),
        ("edge", 10_000, (), 219.5),
        ("edge_1948", 10_000, (), 279.3),
        ("corner", 10_000, (), 186.7),
    ],
)
def test_westergaard(position, force, section, stress):
    body = f'load_position = "{position}"; overload {{ force = {force} lb }}'
    assert values(body, *section)["overload.stress"] == approx(stress, abs=0.051)


@pytest.mark.parametrize("position", ["edge", "interior"])
def test_warping(position):
    def bradbury(span):
        x = span / ((4e9 / (12 * 0.9775 * 100)) ** 0.25 * math.sqrt(8))
        top = 2 * math.cos(x) * math.cosh(x) * (math.tan(x) + math.tanh(x))
        return 1 - top / (math.sin(2 * x) + math.sinh(2 * x))

    found = values(f"""load_position = "{position}"; overload {{ force = 10_000 lb }}
        warping {{ gradient = 2 delta_degF/in; joint_spacing = 25 ft }}""")
    inside = (bradbury(300) + 0.15 * bradbury(144)) / 0.9775
    share, wheel = (bradbury(300), 219.5) if position == "edge" else (inside, 143.7)
    assert found["warping.stress"] == approx(200 * share)
    assert found["overload.stress"] == approx(200 * share + wheel, abs=0.051)


def test_fracture():
    assert solve_text(spec("slab_fracture"))["limits"][0]["beta"] == approx(2.8810, abs=1e-4)
    body = "overload { force = 9000 lb }; stress_error ~ normal(0 psi, sd: 48 psi)"
    design = solve_text(slab(body, 7, 4.2e6, 108, "~ normal(690 psi, sd: 104 psi)"), method="form")
    assert design["limits"][0]["beta"] == approx((690 - 359.5) / math.hypot(48, 104), abs=1e-3)


def test_road_test_section_523():
    # The error carries the 82 psi of warping, so that the stress is the printed 525 psi.
    body = """load_position = "interior"; stress_error ~ normal(82.2 psi, sd: 60 psi)
        wheel test { force = 11_200 lb; repetitions = 828_000 }"""
    design = solve_text(slab(body, 6.5, 6.25e6, 9, "~ normal(790 psi, sd: 61 psi)"), method="fosm")
    (limit,) = design["limits"]
    assert limit["mean"]["value"] + math.log10(828_000) == approx(5.8759, abs=2e-3)
    assert limit["sd"]["value"] == approx(1.8514, abs=2e-4)
    assert limit["pf"] == approx(0.51, abs=0.005)


def test_damage_adds_over_wheels():
    found = values("""wheel a { force = 10_000 lb; repetitions = 1e7 }
        wheel b { force = 15_000 lb; repetitions = 1e4 }""")
    lives = [10 ** (19.3 - 20.2 * stress / 700) for stress in (219.5, 1.5 * 219.5)]
    assert found["fatigue_damage"] == approx(1e7 / lives[0] + 1e4 / lives[1], rel=0.006)


def test_the_tails_are_defined_and_fail():
    text = slab("wheel a { force = 1000 lb; repetitions = 1 }")
    design = solve_text(
        text, method="mc", samples=40_000, set="slab.thickness ~ normal(500 in, sd: 500 in)"
    )
    assert design["limits"][0]["pf"] == approx(norm.cdf(-1), abs=0.01)
    assert "undefined-samples" not in codes(design)


def test_serviceability_by_age():
    design = solve_text(spec("slab_serviceability"))
    pf = {limit["name"]: limit["pf"] for limit in design["limits"]}
    assert design["values"]["esals_to_terminal"]["value"] == approx(13.3e6, abs=0.05e6)
    assert pf["by_age[3]"] == approx(0.075, abs=0.005)
    assert [pf["by_age[2]"], pf["serviceability"]] == approx([0.05, 0.17], abs=0.01)


def test_the_worked_search_meets_both_limits():
    design = solve_text(spec("slab_cracking"), method="form")
    assert design["status"] == "ok"
    thinner = design["choices"]["slab.thickness"]["value"] - 0.5
    fixed = f"slab.thickness ~ normal({thinner} in, sd: 0.3 in)"
    assert solve_text(spec("slab_cracking"), method="form", set=fixed)["status"] == "not_met"


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("", "missing-load"),
        ("overload { force = 9 kip }; slab.poisson = 0.7", "bad-value"),
        (
            """overload { force = 9 kip }; load_position = "corner"
            warping { gradient = 1 delta_degF/in; joint_spacing = 15 ft }""",
            "corner-warping",
        ),
    ],
)
def test_bad_input(body, code):
    assert [e.code for e in errors(slab(body))] == [code]
