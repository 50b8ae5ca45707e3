"""Faults that lie between an instance's keys."""

from collections.abc import Collection, Iterator
from pathlib import Path

from clearing.formats.ucjl.layout import Instance, Thermal
from offersel.tables import Fault, InputError

_MOST_FAULTS = 1000


def check_instance(instance: Instance, path: Path) -> None:
    found = zip(range(_MOST_FAULTS), _faults(instance), strict=False)
    if faults := [Fault(message, str(path), column=" > ".join(keys)) for _, (message, *keys) in found]:
        raise InputError(faults)


def _unknown(name: str, known: Collection[str], section: str, *keys: str) -> Iterator[tuple[str, ...]]:
    if name not in known:
        yield f'{name} is not in "{section}". Add it there, or correct the name.', *keys


def _faults(instance: Instance) -> Iterator[tuple[str, ...]]:
    buses = instance.buses
    for section, members in (
        ("Generators", instance.generators),
        ("Storage units", instance.storage),
        ("Price-sensitive loads", instance.loads),
    ):
        for name, member in members.items():
            yield from _unknown(member.bus, buses, "Buses", section, name, "Bus")
    products = instance.reserves if isinstance(instance.reserves, dict) else {}
    for name, unit in instance.generators.items():
        if isinstance(unit, Thermal):
            if len(unit.curve_mw) != len(unit.curve_cost):
                yield "give one cost for each MW point.", "Generators", name, "Production cost curve ($)"
            if len(unit.start_delays_h) != len(unit.start_costs):
                yield "give one cost for each start delay.", "Generators", name, "Startup costs ($)"
            for product in unit.reserves:
                yield from _unknown(product, products, "Reserves", "Generators", name, "Reserve eligibility")
    for name, line in instance.lines.items():
        yield from _unknown(line.from_bus, buses, "Buses", "Transmission lines", name, "Source bus")
        yield from _unknown(line.to_bus, buses, "Buses", "Transmission lines", name, "Target bus")
        if line.susceptance == 0:
            yield (
                "it is zero. Give the line's susceptance, or delete it.",
                "Transmission lines",
                name,
                "Susceptance (S)",
            )
