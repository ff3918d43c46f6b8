"""Load equivalence against the AASHTO Guide's tables, and forecasts against their definitions."""

import math

import pytest
from pytest import approx

from tests.helpers import errors, numbers, solve_text, spec


def value(expression, files=None):
    design = solve_text(f"use traffic; use texas\ndesign d {{ x = {expression} }}", files)
    return design["values"]["x"]["value"]


def test_flexible_equivalence():
    found = value(
        "traffic.flexible_equivalence([12, 18, 24, 34, 48] * 1 kip, [1, 1, 1, 2, 3], 5, 2.5)"
    )
    assert found == approx([0.1891, 1, 3.032, 1.095, 1.033], rel=5e-4)


def test_rigid_equivalence():
    found = value("traffic.rigid_equivalence([24 kip, 34 kip], [1, 2], 9 in, 2.5)")
    assert found == approx([3.362, 1.920], abs=5e-4)


def test_spectrum_and_mix_from_tables():
    files = {
        "axles.csv": "load (kip),axles,counted\n12,1,100\n34,2,150\n",
        "mix.csv": "type,factor,share (%)\nsmall,0.3,40\nlarge,1.5,60\n",
    }
    design = solve_text(
        """use traffic
        design d {
          t = table("axles.csv"); m = table("mix.csv")
          spectrum = traffic.spectrum_factor(
            traffic.flexible_equivalence(t.load, t.axles, 5, 2.5), t.counted, 100)
          mix = traffic.mix_factor(m.factor, m.share)
        }""",
        files,
    )
    assert numbers(design["values"]) == approx(
        {"spectrum": 0.1891 + 1.5 * 1.095, "mix": 1.02}, rel=5e-4
    )


def test_shares_that_do_not_sum_to_one_name_their_line():
    (found,) = errors("use traffic\ndesign d {\n  x = traffic.mix_factor([1, 2], [50%, 40%])\n}")
    assert found.line == 3 and "90%" in found.message


FORECAST = """traffic: traffic.forecast {{
  period = 20 yr; adt_start = 10_000; truck_share = 10%; truck_factor = 1.2; lane_share = 90%; {}
}}"""
DAILY = 10_000 * 0.5 * 0.9 * 0.1 * 1.2


@pytest.mark.parametrize(
    ("growth", "years"), [("", 20), ("adt_end = 20_000", 30), ("yearly_growth = 4%", 29.778)]
)
def test_forecast_and_its_error(growth, years):
    limit = "limit l: log10(traffic.esals) <= 8"
    text = f"use traffic\ndesign d {{ {FORECAST.format(growth)}\n{limit} }}"
    design = solve_text(text, method="fosm")
    assert design["values"]["traffic.esals"]["value"] == approx(DAILY * 365 * years, rel=1e-5)
    assert design["limits"][0]["sd"]["value"] ** 2 == approx(0.0333, abs=1e-4)  # as for US 59


def test_forecast_in_fps_counts_its_errors_once():
    esals = 365 * 20 * DAILY
    text = spec("mopac").replace("use fps", "use fps; use traffic")
    plain = f"traffic {{ esals = {esals}; adt_start = 1; adt_end = 1 }}"
    start, end = text.index("traffic {"), text.index("layer surface")
    betas = [
        solve_text(text[:start] + block + "\n" + text[end:], design="published")["limits"][0][
            "beta"
        ]
        for block in (plain, FORECAST.format(""))
    ]
    assert betas[1] == approx(betas[0])


@pytest.mark.parametrize(
    ("aggregate", "thickness", "printed"),
    [
        ("limestone", 7.42, [4.42e6, 5.18e6, 6.00e6, 6.75e6, 8.16e6, 1.22e7]),
        ("limestone", 8, [7.01e6, 8.12e6, 9.30e6, 1.04e7, 1.23e7, 1.78e7]),
        ("limestone", 12, [1.00e8, 1.11e8, 1.21e8, 1.30e8, 1.46e8, 1.85e8]),
        ("gravel", 8, [4.68e6, 5.33e6, 6.00e6, 6.59e6, 7.67e6, 1.05e7]),
        ("gravel", 11.2, [4.31e7, 4.74e7, 5.16e7, 5.52e7, 6.15e7, 7.66e7]),
    ],
)
def test_renu_table_4_1(aggregate, thickness, printed):
    found = value(
        f"texas.{aggregate}_slab_esals({thickness} in, [60, 100, 150, 200, 300, 600] * 1 pci)"
    )
    assert found == approx(printed, rel=0.01)


def test_texas_curves():
    assert value(
        "texas.serviceability(texas.esals_to(2.5, 4.7, 2.111, 47_925), 4.7, 2.111, 47_925)"
    ) == approx(2.5)
    # The statistical constants were set so that half the area is distressed at the design life.
    assert value("texas.distress_area(300_000, texas.hot_mix_rural_low.a0)") == approx(
        0.5, abs=1e-5
    )
    assert value("texas.distress_severity(1e5, 0.4, 5e4, 0.85)") == approx(0.85 * math.exp(-0.9))
    # With no loss to go, the Interim Guide's equation is its first two terms.
    assert value("texas.aasho_esals(4, 1.5, 2, 4)") == approx(5**9.36 * 10 ** (0.372 - 0.2) / 2)
    expected = (
        -0.381 - 0.4272 * 5 + 0.018864 * 100 + 0.5532 * 2 * 5 + 0.0005928 * 300 - 5.84 + 11.856
    )
    assert value("texas.crcp_failures(10 yr, 5 yr, 2, 30, true)") == approx(expected)
