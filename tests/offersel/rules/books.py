"""Small synthetic books. Values come from short lists, so that ties and boundary cases are common."""

from hypothesis import HealthCheck, settings

SCHEDULES = {"price": "price", "pls": "pls", "gas": "cost", "oil": "cost"}
seeded = settings(
    max_examples=25, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)


def _offer(pick, kind):
    eco_min = pick.choice([-20, 0, 40, 50, 75] if kind != "combined_cycle" else [40, 50, 75])
    offer = {
        "status": pick.choice(["economic"] * 6 + ["must_run", "emergency", "unavailable"]),
        "eco_min_mw": eco_min,
        "eco_max_mw": pick.choice([100, 120, 200]),
        "no_load_cost": pick.choice([0, 0, 100]),
        "min_run_h": pick.choice([None, 0, 0.5, 1, 2, 2.5, 9]),
        "hot_start_cost": pick.choice([0, 100]),
        "intermediate_start_cost": 200,
        "cold_start_cost": pick.choice([200, 900]),
        "hot_to_intermediate_h": 4,
        "hot_to_cold_h": 10,
        "sloped": pick.random() < 0.4,
    }
    count = pick.randint(1, 4)
    mws = [*sorted(pick.choices([-10, 0, 50, 60, 100, 150], k=count - 1)), 180]
    for point, (mw, price) in enumerate(zip(mws, sorted(pick.choices([-5, 20, 25, 30, 90], k=count)), strict=True), 1):
        offer |= {f"mw{point}": mw, f"price{point}": price}
    return offer


def random_book(pick, size=12):
    periods = pick.randint(1, 6)
    case = {name: [] for name in ("offers", "resources", "configurations", "components", "storage")}
    case["settings"] = {
        "periods": periods,
        "period_minutes": pick.choice([60, 60, 15]),
        "emergency": pick.random() < 0.5,
        "rules": pick.choice(["status_quo", "package_a", "package_b"]),
        "hourly_cost": pick.choice(["dearest_hours", "dearest_window", "peak_hour"]),
    }
    for name in (f"R{index}" for index in range(size)):
        kind = pick.choice(["generator", "generator", "combined_cycle", "storage"])
        schedules = pick.sample(sorted(SCHEDULES), pick.randint(1, 4))
        case["resources"].append(
            {
                "resource": name,
                "kind": kind,
                "offer_basis": "cost" if "gas" in schedules and pick.random() < 0.15 else "price",
                "capacity_resource": pick.random() < 0.7,
                "tps_failed": pick.random() < 0.6,
                "initial_hours": pick.choice([None, -4, -3, -10] + [2] * (kind != "combined_cycle")),
            }
        )
        for schedule in schedules:
            everything = ["A", "A+B", "A+B+S"]
            some = everything if schedule == schedules[0] else pick.sample(everything, pick.randint(2, 3))
            for configuration in some if kind == "combined_cycle" else [None]:
                for period in (
                    pick.sample([None, *range(1, periods + 1)], pick.randint(1, 2)) if pick.random() < 0.6 else [None]
                ):
                    names = {"resource": name, "schedule": schedule, "schedule_type": SCHEDULES[schedule]}
                    case["offers"].append(
                        names | {"configuration": configuration, "period": period} | _offer(pick, kind)
                    )
        if kind == "storage":
            case["storage"].append({"resource": name, "capacity_mwh": 400})
        if kind == "combined_cycle":
            case["configurations"].append(
                {"resource": name, "configuration": "A+B+S", "can_start": pick.random() < 0.5}
            )
            for component, schedule in (("S", None), ("S", schedules[0]), ("A", None)):
                row = {
                    "resource": name,
                    "component": component,
                    "schedule": schedule,
                    "min_run_h": pick.choice([1, 3, 4]),
                }
                case["components"].append(row)
    return case
