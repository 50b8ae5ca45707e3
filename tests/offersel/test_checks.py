import pytest

import offersel

OFFER = {"resource": "Elm", "eco_min_mw": 10, "eco_max_mw": 100, "mw1": 50, "price1": 20, "mw2": 100, "price2": 30}
PLANT = {
    "offers": [OFFER | {"configuration": name} for name in ("CT", "CT+ST")],
    "resources": [{"resource": "Elm", "kind": "combined_cycle"}],
}
STORE = {"offers": [OFFER], "resources": [{"resource": "Elm", "kind": "storage"}]}


def elm(table, base=None, **cells):
    base = base or {"offers": [OFFER]}
    return base | {table: [base.get(table, [{"resource": "Elm"}])[0] | cells]}


@pytest.mark.parametrize(
    ("case", "column"),
    [
        (elm("offers", price2=19.99), "price2"),
        (elm("offers", mw2=40), "mw2"),
        (elm("offers", price2=None), "price2"),
        (elm("offers", mw1=None, price1=None), "mw1"),
        (elm("offers", price1=float("nan")), "price1"),
        (elm("offers", eco_min_mw=101), "eco_min_mw"),
        (elm("offers", eco_max_mw=None), "eco_max_mw"),
        (elm("offers", min_run_h=5, max_run_h=4), "min_run_h"),
        (elm("offers", charge_max_mw=5), "charge_max_mw"),
        (elm("offers", elm("resources", kind="generator"), configuration="CT"), "configuration"),
        (elm("resources", startup_limit_mw=5), "startup_limit_mw"),
        (elm("resources", shutdown_limit_mw=5), "shutdown_limit_mw"),
        (elm("resources", offer_basis="cost"), "offer_basis"),
        (elm("resources", initial_mw=50), "initial_mw"),
        (STORE, "kind"),
        (elm("storage", STORE, capacity_mwh=10, initial_mwh=11), "initial_mwh"),
        (elm("transitions", PLANT, from_configuration="CT", to_configuration="ST"), "to_configuration"),
        (elm("components", PLANT, component="HRSG"), "component"),
        (elm("resources", PLANT, initial_hours=3), "initial_configuration"),
        (
            PLANT
            | {
                "configurations": [{"resource": "Elm", "configuration": c, "can_start": False} for c in ("CT", "CT+ST")]
            },
            "can_start",
        ),
    ],
)
def test_a_fault_is_located(case, column):
    with pytest.raises(offersel.InputError) as refusal:
        offersel.read(case)
    (fault,) = refusal.value.faults
    assert (fault.column, fault.resource) == (column, "Elm")
    assert fault.file and fault.row


def test_all_faults_come_at_once(tmp_path):
    (tmp_path / "offers.csv").write_text(
        "resource,eco_min_mw,eco_max_mw,mw1,price1\nAsh,9,5,5,1\nElm,0,5,5,x\nElm,0,5,5,1\n"
    )
    (tmp_path / "resources.csv").write_text("resource\nAsk\n")
    with pytest.raises(offersel.InputError, match="Did you mean Ash") as refusal:
        offersel.read(tmp_path)
    assert [(fault.row, fault.resource) for fault in refusal.value.faults] == [
        (2, "Ash"),
        (3, "Elm"),
        (4, "Elm"),
        (2, "Ask"),
    ]


def test_a_dip_the_size_of_rounding_error_counts_as_level():
    assert offersel.read(elm("offers", price2=20 - 1e-9)).offers["price2"].to_list() == [20]
