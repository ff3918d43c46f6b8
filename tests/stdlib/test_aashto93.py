"""Against values recomputed from the 1993 Guide's equations by separate code."""

import math

import pytest
from pytest import approx

from tests.helpers import codes, numbers, solve_text, spec


def log_esals(sn, loss, modulus):
    reduction = math.log10(loss / 2.7) / (0.4 + 1094 / (sn + 1) ** 5.19)
    return 9.36 * math.log10(sn + 1) - 0.2 + reduction + 2.32 * math.log10(modulus) - 8.07


def test_flexible():
    design = solve_text(spec("aashto_flexible"))
    values, limits = numbers(design["values"]), {x["name"]: x["beta"] for x in design["limits"]}
    assert list(numbers(design["choices"]).values()) == [7, 10, 8]
    assert values["required_structural_number"] == approx(4.9756, abs=5e-5)
    assert (values["structural_number"], values["cost"]) == approx((4.98, 49.167), abs=5e-4)
    assert limits["serviceability"] == approx(1.6528, abs=5e-5)
    for name, cover, modulus in (("base", 2.94, 30_000), ("subbase", 4.34, 11_000)):
        expected = (log_esals(cover, 1.9, modulus) - math.log10(5e6)) / 0.35
        assert limits[f"{name}.protection"] == approx(expected)
    assert (design["status"], codes(design)) == ("ok", [])


def test_layer_above_40_ksi_needs_no_protection():
    design = solve_text(spec("aashto_flexible"), set="base.modulus = 41 ksi")
    assert [limit["name"] for limit in design["limits"]] == ["serviceability", "subbase.protection"]


def test_without_prices_the_thinnest_wins():
    text = "\n".join(line for line in spec("aashto_flexible").splitlines() if "cost" not in line)
    assert list(numbers(solve_text(text)["choices"]).values()) == [10, 4, 4]


def test_rigid():
    design = solve_text(spec("aashto_rigid"))
    assert design["choices"] == {"slab.thickness": {"value": 10, "unit": "in"}}
    assert design["values"]["required_thickness"]["value"] == approx(9.72, abs=0.005)
    assert design["limits"][0]["beta"] == approx(1.9248, abs=5e-5)


def test_rigid_to_any_thickness():
    design = solve_text(spec("aashto_rigid"), set="slab.thickness = choose(6 in .. 14 in)")
    assert design["choices"]["slab.thickness"]["value"] == approx(9.72, abs=0.005)


@pytest.mark.parametrize("reaction", [72, 400, 1500])
def test_the_rigid_equations_pole_never_passes_a_thin_slab(reaction):
    changes = [
        "slab.thickness = choose(0.5 in .. 14 in, step: 0.05 in)",
        f"subgrade.reaction = {reaction} psi/in",
    ]
    design = solve_text(spec("aashto_rigid"), set=[*changes, "traffic.esals = 2e7"])

    def capacity(d):
        stress = 215.63 * 3.2 * (d**0.75 - 18.42 / (5e6 / reaction) ** 0.25) / (d**0.75 - 1.132)
        loss = math.log10(1.7 / 3) / (1 + 1.624e7 / (d + 1) ** 8.46)
        return 7.35 * math.log10(d + 1) - 0.06 + loss + 3.42 * math.log10(650 / stress)

    thickness = 14
    while capacity(thickness - 0.05) >= math.log10(2e7) + 1.644854 * 0.29:
        thickness -= 0.05
    assert design["choices"]["slab.thickness"]["value"] == approx(thickness)


def test_frost_and_swelling_take_serviceability():
    design = solve_text(
        spec("aashto_flexible"),
        set=[
            "swelling { probability = 60%; rise = 2 in; rate = 0.1/yr }",
            "frost { probability = 30%; max_loss = 2; heave_rate = 5 mm/day }",
        ],
    )
    lost = 0.00335 * 2 * 60 * (1 - math.exp(-2)) + 0.01 * 30 * 2 * (1 - math.exp(-0.02 * 5 * 20))
    values = numbers(design["values"])
    assert values["environmental_loss"] == approx(lost)
    capacity = log_esals(values["structural_number"], 1.9 - lost, 5000)
    assert design["limits"][0]["beta"] == approx((capacity - math.log10(5e6)) / 0.35)


def test_roadbed_moduli():
    moduli = [20_000, 20_000, 2500, 4000, 4000, 7000, 7000, 7000, 7000, 7000, 4000, 20_000]
    design = solve_text(f"""
        use aashto93
        design d {{
          seasonal = aashto93.seasonal_modulus({moduli} * 1 psi)
          weighted = aashto93.weighted_seasonal_modulus(
            [20, 2.5, 4, 7] * 1 ksi, [3, 1, 3, 5] * 1 month)
          cbr = aashto93.modulus_from_cbr(10)
          fine = aashto93.fine_soil_modulus_from_cbr(5)
          r = aashto93.modulus_from_r_value(10)
        }}""")
    effective = (sum(m**-2.32 for m in moduli) / 12) ** (-1 / 2.32)
    expected = {
        "seasonal": effective,
        "weighted": effective,
        "cbr": 2555 * 10**0.64,
        "fine": 7500,
        "r": 6705,
    }
    assert numbers(design["values"]) == approx(expected)


def test_an_overlay_is_by_default_no_smoother_than_the_new_road():
    changes = [
        "initial_serviceability = 3.9",
        "overlay { thickness = 2 in; condition_factor = 80% }",
    ]
    design = solve_text(
        spec("aashto_flexible"),
        set=[*changes, "report x = overlay.initial_serviceability"],
        method="fosm",
    )
    assert design["values"]["x"]["value"] == 3.9
