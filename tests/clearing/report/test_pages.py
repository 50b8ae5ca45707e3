import numpy as np
import polars as pl
import pytest

import clearing
from clearing.report import comparison_page, result_page
from tests.browser import block, visit
from tests.clearing.report.large import large
from tests.demo import cleared, demo_case, night
from tests.support import FIXTURES, command

EXAMPLES = FIXTURES / "examples"
CHARTS = {
    *("Dispatch stack", "Energy prices", "Reserve prices", "Commitment", "State of charge", "One resource's day"),
    *("Shadow prices", "Stability limits", "Uplift", "Offer curves"),
}


def drawn(charts):
    return {title for title, chart in charts.items() if chart["marks"]}


def test_the_stack_adds_up_to_the_load():
    *groups, load, with_losses = block(result_page(demo_case(), cleared()), "Dispatch stack").traces
    demand = demo_case().tables["demand"].group_by("period").agg(pl.sum("mw")).sort("period")["mw"].to_list()
    assert load["y"] == demand
    assert np.sum([group["y"] for group in groups], axis=0) == pytest.approx(with_losses["y"], abs=0.01)
    assert sum(with_losses["y"]) - sum(demand) == pytest.approx(cleared().summary["loss_mwh"], abs=0.1)


def test_the_commitment_bars_cover_a_plants_periods():
    chart = block(result_page(demo_case(), cleared()), "Commitment").choices[0]
    (bars,), names = chart.traces, chart.layout["yaxis"]["ticktext"]
    covered = [
        (int(base + 0.5) + step, configuration)
        for row, base, length, configuration in zip(bars["y"], bars["base"], bars["x"], bars["text"], strict=True)
        for step in range(length)
        if names[row] == "Stonegate CC"
    ]
    awards = cleared().awards.filter("on", resource="Stonegate CC").sort("period")
    assert covered == awards.select("period", "configuration").rows()


@pytest.mark.slow
def test_a_large_market_draws_every_chart_in_a_small_page(tmp_path):
    page = result_page(*large()).html()
    charts, resources = visit(page, tmp_path, 'return card("Offer curves").querySelector("select").length')
    assert drawn(charts) == CHARTS
    assert max(len(chart["labels"]) for chart in charts.values()) < 150
    assert resources == 29 * 34
    assert len(page) < 8e6


def test_the_comparison_draws_and_warns_of_the_surrogates(tmp_path):
    charts, alarms = visit(comparison_page(*night()).html(), tmp_path, 'return texts(document, ".alarm p")')
    assert drawn(charts) == {"Change from the status quo", "Load-weighted LMP", "Offer curves"}
    assert len(alarms) == 3
    assert all("+ surrogates exceeds the real stability limits" in alarm for alarm in alarms)


def test_names_stay_text_in_tables_charts_and_scripts(tmp_path):
    tag, script, entity, template = "<b>A</b>", "</script><!--<i>", "R&amp;D", "%{x}{{7*7}}"
    offer = {"eco_max_mw": 100, "mw1": 100}
    case = clearing.read(
        {
            "settings": {"periods": 2},
            "offers": [
                offer | {"resource": tag, "schedule": script, "price1": 10},
                offer | {"resource": "constructor", "price1": 50, "eco_min_mw": 60, "configuration": entity},
            ],
            "resources": [
                {"resource": tag, "bus": template},
                {"resource": "constructor", "bus": "007", "kind": "combined_cycle"},
            ],
            "branches": [{"branch": tag, "from_bus": template, "to_bus": "007", "reactance": 0.1, "normal_mw": 30}],
            "demand": [{"bus": "007", "mw": 100}],
        }
    )
    actions = """
        const picker = card("Offer curves"), select = picker.querySelector("select");
        select.value = "<b>A</b>";
        select.dispatchEvent(new Event("change"));
        return [texts(picker, ".legendtext"), texts(document, "td"), document.querySelectorAll("b, i").length];
    """
    charts, (legend, cells, elements) = visit(result_page(case, clearing.clear(case)).html(), tmp_path, actions)
    assert tag in charts["Shadow prices"]["labels"]
    assert {"constructor", entity} <= set(charts["Commitment"]["labels"])
    assert {template, "007"} <= set(charts["Energy prices"]["labels"])
    assert legend == [f"{script} (selected)"]
    assert {tag, script, entity} <= set(cells)
    assert elements == 0


@pytest.mark.parametrize(
    ("example", "alarm"), [("shortage", "MWh of shortage"), ("penalty-factor-real-time", "1 limit violated")]
)
def test_trouble_comes_before_the_charts(tmp_path, example, alarm):
    assert command("clearing", "run", EXAMPLES / example, "--out", tmp_path).status == 0
    assert alarm in (tmp_path / "report.html").read_text("utf-8").partition("Dispatch stack")[0]


@pytest.mark.parametrize("name", ["run", "compare"])
@pytest.mark.slow
def test_the_report_goes_with_a_folder_unless_turned_off(tmp_path, name):
    def status(*options):
        return command("clearing", name, EXAMPLES / "make-whole", *options).status

    assert (status("--out", tmp_path / "a"), (tmp_path / "a" / "report.html").exists()) == (0, True)
    assert (status("--out", tmp_path / "a", "--no-report"), (tmp_path / "a" / "report.html").exists()) == (0, False)
    assert (status("--out", tmp_path / "b.xlsx"), status("--out", tmp_path / "c.xlsx", "--report")) == (0, 2)


def test_a_users_own_report_is_kept_and_nothing_is_solved(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    done = command("clearing", "compare", EXAMPLES / "make-whole", "--out", tmp_path)
    assert (done.status, (tmp_path / "report.html").read_text()) == (2, "mine")
    assert "Clearing status_quo" not in done.stderr
