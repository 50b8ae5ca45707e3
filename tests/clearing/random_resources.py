"""Random generators, plants, storage and hybrids for `random_cases`."""

from itertools import permutations

CONFIGURATIONS = {"CT1": 1, "CT1+ST": 1.5, "CT1+CT2": 2, "CT1+CT2+ST": 3, "CT2": 1}
"""The size of each, in turbines."""


def add_generator(draft, name):
    eco_max = draft.randint(40, 120)
    eco_min = draft.choice([0, -10] if draft.chance(0.15) else [eco_max // 4, eco_max // 2, eco_max // 3, 0])
    fixed_costs = eco_min > 0 or draft.chance(0.4)
    _add_resource(draft, name, "generator", eco_min, eco_max, limits=fixed_costs)
    for schedule in _schedules(draft):
        _add_offers(draft, name, schedule, eco_min, eco_max, fixed_costs=fixed_costs)


def add_plant(draft, name):
    turbine_mw = draft.randint(30, 60)
    names = draft.sample(sorted(CONFIGURATIONS), draft.randint(2, 3))
    names.sort(key=CONFIGURATIONS.get)
    ranges = {c: (round(0.5 * turbine_mw * CONFIGURATIONS[c]), round(turbine_mw * CONFIGURATIONS[c])) for c in names}
    initial = draft.choice(names)
    row = _add_resource(draft, name, "combined_cycle", *ranges[initial], limits=True)
    if row.get("initial_hours", 0) > 0:
        row["initial_configuration"] = initial
    for configuration in names:
        can_start, can_stop = (configuration == names[0] or draft.chance(0.4) for _ in range(2))
        draft.add("configurations", resource=name, configuration=configuration, can_start=can_start, can_stop=can_stop)
    for schedule in _schedules(draft):
        for configuration in names:
            _add_offers(draft, name, schedule | {"configuration": configuration}, *ranges[configuration], rarely=0.5)
    for component in sorted({part for configuration in names for part in configuration.split("+")}):
        if draft.chance(0.6, "timing"):
            running = component in row.get("initial_configuration", "").split("+")
            own_h = draft.maybe(0.3, draft.hours(1, 2) * (1 if running else -1))
            times = {"min_run_h": draft.hours(0, 3), "min_down_h": draft.hours(0, 3), "initial_hours": own_h}
            draft.add("components", resource=name, component=component, **times)
    if draft.chance(0.5):
        for old, new in permutations(names, 2):
            if draft.chance(0.75):
                terms = {"cost": draft.randint(0, 400), "time_h": draft.maybe(0.4, draft.hours(1, 2), "timing")}
                draft.add("transitions", resource=name, from_configuration=old, to_configuration=new, **terms)


def add_store(draft, name, kind):
    power_mw = draft.randint(20, 60)
    capacity = power_mw * draft.period_h * draft.choice([1, 2, 3])
    initial = round(capacity * draft.choice([0.2, 0.5, 1]), 3)
    store = draft.add(
        "storage",
        resource=name,
        capacity_mwh=capacity,
        min_mwh=draft.maybe(0.3, round(0.1 * capacity, 3)),
        initial_mwh=initial,
        final_mwh=draft.maybe(0.5, round(initial * draft.random(), 3)),
        charge_efficiency=draft.choice([1, 0.9, 0.8]),
        discharge_efficiency=draft.choice([1, 0.95, 0.85]),
        power_mw=draft.maybe(0.8 if kind == "hybrid" else 0.3, round(0.8 * power_mw)),
    )
    committed = draft.chance(0.6)
    eco_min, charge_min = (draft.choice([0, power_mw // 4]) if committed else 0 for _ in range(2))
    charge_max = 0 if kind == "hybrid" and draft.chance(0.4) else power_mw
    row = _add_resource(draft, name, kind, eco_min, power_mw, limits=committed)
    if committed and row.get("initial_hours", 0) > 0 and (eco_min or "initial_mw" in row):
        # Enough to see out the initial run, whatever its minimum time and stop limit.
        spare_mwh = 10 * power_mw * draft.period_h
        store.setdefault("final_mwh", initial)
        store |= {"capacity_mwh": capacity + spare_mwh, "initial_mwh": initial + spare_mwh}
    if "initial_mw" in row and charge_max and draft.chance(0.4):
        row["initial_mw"] = -charge_max // 2
    for schedule in _schedules(draft):
        charging = {"charge_min_mw": min(charge_min, charge_max), "charge_max_mw": charge_max}
        _add_offers(draft, name, schedule | charging, eco_min, power_mw, fixed_costs=committed, rarely=0.5)
    if kind == "hybrid":
        for period in draft.periods:
            draft.add("profiles", resource=name, period=period, mw=draft.choice([0, 10, power_mw, 2 * power_mw]))


def _add_resource(draft, name, kind, eco_min, eco_max, *, limits):
    initial_hours = draft.choice([None, draft.hours(1, 4), draft.hours(1, 4), -draft.hours(1, 4)])
    least = max(eco_min, 0)
    ramps = (draft.maybe(0.6, draft.randint(10, 50) / (60 * draft.period_h), "ramps") for _ in range(2))
    edges = (draft.maybe(0.4 * limits, draft.randint(least, eco_max), "ramps") for _ in range(2))
    return draft.add(
        "resources",
        resource=name,
        kind=kind,
        bus=draft.choice(draft.buses),
        status=draft.maybe(0.35, draft.choice(["must_run"] * 4 + ["emergency", "unavailable"]), "status"),
        tps_failed=draft.chance(0.7, "schedules"),
        capacity_resource=not draft.chance(0.2, "schedules"),
        frequency_responsive=not draft.chance(0.2, "contingencies"),
        initial_hours=initial_hours,
        initial_mw=draft.maybe(0.7 * ((initial_hours or 0) > 0), draft.randint(eco_min, eco_max)),
        **dict(zip(("ramp_up_mw_per_min", "ramp_down_mw_per_min"), ramps, strict=True)),
        **dict(zip(("startup_limit_mw", "shutdown_limit_mw"), edges, strict=True)),
    )


def _schedules(draft):
    others = [("pls", "pls"), ("cost", "gas"), ("cost", "oil")]
    pairs = [("price", "price"), *(pair for pair in others if draft.chance(0.5, "schedules"))]
    return [{"schedule_type": kind, "schedule": name} for kind, name in pairs]


def _add_offers(draft, name, fixed, eco_min, eco_max, *, fixed_costs=True, rarely=1.0):
    """A row for the whole day, and with `hourly` a few for single periods. `rarely` thins out the timing terms."""
    terms = _curve(draft, -fixed.get("charge_max_mw", 0) + min(eco_min, 0), eco_max)
    terms |= _times(draft, rarely, fixed_costs) | (_fixed_costs(draft) if fixed_costs else {})
    terms |= {"resource": name, "eco_min_mw": eco_min, "eco_max_mw": eco_max, **fixed}
    draft.add("offers", **terms)
    for period in draft.periods:
        if draft.chance(0.3 * rarely, "hourly"):
            low = draft.randint(0, eco_max) if eco_min > 0 else eco_min
            changes = [
                {"status": "unavailable"},
                {"eco_min_mw": low, "eco_max_mw": draft.randint(max(low, 0), eco_max + 20)},
                _curve(draft, min(eco_min, 0), eco_max),
                _fixed_costs(draft) if fixed_costs else {},
                {key: value for key, value in _times(draft, rarely, fixed_costs).items() if key.startswith("m")},
                {"status": draft.maybe(1, draft.choice(["must_run", "economic"]), "status")},
            ]
            draft.add("offers", **terms | draft.choice(changes), period=period)


def _curve(draft, low_mw, high_mw):
    points = sorted(draft.sample(range(low_mw, high_mw + 10), draft.randint(1, 3)))
    price = draft.uniform(-20, 10) if draft.chance(0.1) else draft.uniform(10, 50)
    curve = {"sloped": draft.chance(0.5, "sloped"), **dict.fromkeys(["mw2", "price2", "mw3", "price3"])}
    for number, mw in enumerate(points, start=1):
        curve |= {f"mw{number}": mw, f"price{number}": round(price, 2)}
        price += draft.uniform(0, 20)
    return curve


def _fixed_costs(draft):
    costs = {"no_load_cost": draft.randint(0, 500), "start_cost": round(draft.randint(0, 600) * draft.period_h)}
    tiers = dict.fromkeys(["intermediate_start_cost", "cold_start_cost", "hot_to_intermediate_h", "hot_to_cold_h"])
    if draft.chance(0.6, "timing"):
        warm, cold = (round(draft.randint(0, 600) * draft.period_h) + costs["start_cost"] for _ in range(2))
        to_warm = draft.hours(1, 3)
        tiers = dict(zip(tiers, (warm, cold, to_warm, draft.maybe(0.8, to_warm + draft.hours(0, 3))), strict=True))
    return costs | tiers


def _times(draft, rarely, limits):
    def maybe(probability, value):
        return draft.maybe(probability * rarely, value, "timing")

    longest = min(max(3, len(draft.periods) - 2), 8)
    min_run_h = maybe(0.7, draft.hours(0, longest))
    return {
        "min_run_h": min_run_h,
        "min_down_h": maybe(0.7, draft.hours(0, 3)),
        "max_run_h": maybe(0.25 * limits, (min_run_h or 0) + draft.hours(1, 2)),
        "max_daily_starts": maybe(0.25 * limits, draft.choice([0, 1, 1, 1, 2])),
        "notification_h": maybe(0.25, draft.hours(0, 2)),
        "startup_h": maybe(0.25, draft.hours(0, 1)) or draft.maybe(0.5, draft.choice([0, 0.1, 0.4]), "reserves"),
    }
