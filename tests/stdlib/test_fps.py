"""Against Darter and Hudson (1973), and values recomputed from their equations by separate code."""

import csv

import pytest
from pytest import approx

from tests.helpers import DATA, codes, numbers, solve_all, solve_text, spec


@pytest.fixture(scope="module")
def mopac():
    return solve_all(spec("mopac"))


def test_published_section(mopac):
    design = mopac["published"]
    values, (limit,) = numbers(design["values"]), design["limits"]
    assert design["values"]["sci"] == {"value": approx(0.057456, abs=5e-7), "unit": "mil"}
    assert values["life"] == approx(20.75, abs=0.005)
    expected = {"initial_cost": 3.6810, "cost": 3.4689, "maintenance_cost": 0.2788}
    assert {name: values[name] for name in expected} == approx(expected, abs=5e-5)
    assert (limit["mean"]["value"], limit["sd"]["value"]) == approx((1.02227, 0.60937), abs=5e-6)
    assert (limit["method"], limit["beta"]) == ("fosm", approx(1.6776, abs=5e-5))
    shares = {
        "performance_error": 0.2187,
        "deflection_error": 0.1829,
        "crushed_stone.stiffness": 0.1770,
        "subgrade.stiffness": 0.1321,
        "initial_serviceability": 0.0907,
    }
    assert dict(list(limit["importance"].items())[:5]) == approx(shares, abs=5e-5)


@pytest.mark.parametrize(
    ("target", "section", "cost"),
    [
        ("50%", [2, 2.5, 6.25], 2.5554),
        ("80%", [2, 2.5, 9.75], 2.9002),
        ("95%", [2, 2.5, 14.5], 3.3683),
        ("99%", [2, 3.25, 17.75], 3.9487),
    ],
)
def test_best_of_14787(target, section, cost):
    design = solve_text(spec("mopac"), design="mopac", set=f"reliability = {target}")
    assert list(numbers(design["choices"]).values()) == section
    assert design["values"]["cost"] == {"value": approx(cost, abs=5e-5), "unit": "USD/yd^2"}


@pytest.mark.parametrize(("name", "sampled"), [("mopac", 0.936), ("published", 0.939)])
def test_cross_check_finds_the_variance_model_optimistic(mopac, name, sampled):
    design = mopac[name]
    assert design["limits"][0]["cross_check"]["reliability"] == approx(sampled, abs=0.0015)
    assert (design["status"], codes(design)) == ("ok", ["cross-check"])


def test_auto_designs_to_the_sampled_reliability():
    design = solve_text(spec("mopac"), design="mopac", method="auto")
    fixed = [f"{path} ~ normal({a['value']} in, cv: 10%)" for path, a in design["choices"].items()]
    checked = solve_text(spec("mopac"), design="mopac", method="mc", samples=1_000_000, set=fixed)
    assert checked["limits"][0]["reliability"] == approx(0.951, abs=0.0015)
    assert design["values"]["cost"]["value"] > 3.3683


def test_standard_model_is_defined_far_into_the_tails():
    wide = [
        "initial_serviceability ~ normal(4, sd: 1)",
        "subgrade.stiffness ~ normal(0.26, cv: 60%)",
    ]
    design = solve_text(spec("mopac"), design="published", method="mc", set=wide)
    assert "undefined-samples" not in codes(design)
    assert design["limits"][0]["pf"] > 0.1587  # P1 alone is below P2 this often


STIFFNESS_SD = {(2, 0.6): 0.08, (2, 0.85): 0.16, (3, 0.5): 0.06, (3, 0.6): 0.085}


@pytest.mark.parametrize(
    ("a", "d", "alpha", "p1", "printed", "recomputed"),
    [
        ((1.2, 0.6, 0.5, 0.29), (4, 10, 6), 33, 3.9, 0.2992, 0.2998),
        ((0.8, 0.6, 0.5, 0.23), (4, 10, 6), 19, 4.5, 0.2212, 0.2218),
        ((0.8, 0.85, 0.6, 0.29), (1, 4, 12), 33, 4.5, 0.3272, 0.3279),
        ((1.2, 0.85, 0.6, 0.23), (1, 4, 6), 33, 4.5, 0.2266, 0.2272),
        ((0.8, 0.6, 0.6, 0.29), (1, 10, 12), 19, 3.9, 0.3008, 0.3015),
    ],
)
def test_variance_of_log_capacity_in_table_6_3(a, d, alpha, p1, printed, recomputed):
    sds = (a[0] / 10, STIFFNESS_SD[2, a[1]], STIFFNESS_SD[3, a[2]])
    layers = "\n".join(
        f"layer l{i} {{ thickness ~ normal({d[i]} in, cv: 10%)\n"
        f"stiffness ~ normal({a[i]}, sd: {sds[i]}) }}"
        for i in range(3)
    )
    design = solve_text(f"""
        use fps
        design d: fps.new_pavement {{
          temperature_constant ~ normal({alpha}, sd: 4.24)
          initial_serviceability ~ normal({p1}, sd: 0.36); terminal_serviceability = 3
          deflection_error = 1
          traffic {{ esals = 1e6; volume_error = 1
            truck_share_error = 1; axles_error = 1; spectrum_error = 0 }}
          {layers}
          layer ground {{ stiffness ~ normal({a[3]}, sd: {0.01 if a[3] == 0.23 else 0.03}) }}
        }}""")
    variance = design["limits"][0]["sd"]["value"] ** 2
    assert variance == approx(recomputed, abs=6e-5) and variance == approx(printed, rel=0.003)


@pytest.mark.parametrize(
    "row",
    list(csv.DictReader((DATA / "texas_projects.csv").read_text().splitlines())),
    ids=lambda r: r["project"],
)
def test_life_of_a_texas_project(row):
    *stiffnesses, ground = row["stiffnesses"].split()
    pairs = enumerate(zip(row["thicknesses_in"].split(), stiffnesses, strict=True))
    layers = "\n".join(
        f"layer l{i} {{ thickness = {d} in; stiffness = {a} }}" for i, (d, a) in pairs
    )
    text = """
        use fps
        design d: fps.new_pavement {{
          reliability = {reliability}; temperature_constant = {temperature_constant}
          initial_serviceability = {initial_serviceability}
          terminal_serviceability = {terminal_serviceability}
          performance_error ~ normal(0, sd: 0.52); deflection_error = 1
          traffic {{
            esals = {esals_20yr}; adt_start = {adt_start}; adt_end = {adt_end}
            volume_error = 1; truck_share_error = 1; axles_error = 1; spectrum_error = 0
          }}
          swelling {{
            probability = {swelling_probability}; rise = {swelling_rise_in} in
            rate = {swelling_rate_per_yr}/yr
          }}
          {layers}
          layer ground {{ stiffness = {ground} }}
        }}"""
    life = solve_text(text.format(**row, layers=layers, ground=ground))["values"]["life"]["value"]
    assert life == approx(float(row["recomputed_life_yr"]), abs=0.006)
    assert life == approx(float(row["published_life_yr"]), rel=0.07)


def test_traffic_may_refer_to_another_period_than_the_analysis():
    changes = ["analysis_period = 30 yr", "traffic.period = 20 yr"]
    design = solve_text(spec("mopac"), design="published", set=changes)
    assert (design["status"], design["values"]["life"]["value"]) == (
        "not_met",
        approx(20.75, abs=0.005),
    )


def test_materials_carry_the_published_variation():
    design = solve_text("""
        use materials
        design d {
          layer base: materials.limestone { thickness = 9 in }
          layer ground: materials.subgrade { }
          thinned = materials.stiffness_at(10 in, 0.98, 0.04, 5 in)
          limit l: base.stiffness >= 0.5
        }""")
    assert design["limits"][0]["beta"] == approx((0.72 - 0.5) / 0.11)
    assert design["values"]["thinned"]["value"] == approx(0.78)  # the source's own example
    spread = design["values"]["base.thickness_sd"]
    assert spread == {"value": approx(12 * 0.0655, abs=0.01), "unit": "in"}  # Table 4.1
