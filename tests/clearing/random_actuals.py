"""Seeded synthetic actuals for the cases of `random_cases`, as the tables of rows that `clearing.simulate` takes."""

import random
from collections import defaultdict

from tests.clearing.random_cases import settings_rows

SURPRISES = ("load", "outages", "derates", "prices", "limits", "tests", "emergency", "sun", "early_end")


def random_actuals(seed, tables, intervals_in_a_period, surprises=SURPRISES):
    dice, actuals = random.Random(f"actuals {seed}"), defaultdict(list)
    given = {row["key"]: row["value"] for row in tables["settings"]}
    count = int(given["periods"]) * intervals_in_a_period

    def chance(probability, surprise):
        return surprise in surprises and dice.random() < probability

    count -= chance(0.2, "early_end") * dice.randint(1, count // 2)
    settings = {"periods": count, "period_minutes": int(given["period_minutes"]) // intervals_in_a_period}
    intervals = range(1, count + 1)

    def a_while():
        first = dice.choice(intervals)
        return intervals[first - 1 : dice.randint(first, count)]

    def of_period(row):
        return [each for each in intervals if (each - 1) // intervals_in_a_period + 1 == row["period"]]

    level = {interval: dice.uniform(0.7, 1.3) for interval in intervals}
    for row in tables["demand"] * chance(0.9, "load"):
        actuals["demand"] += [row | {"period": t, "mw": round(row["mw"] * level[t], 1)} for t in of_period(row)]
    for row in tables.get("profiles", []) * chance(0.7, "sun"):
        actuals["profiles"] += [row | {"period": t, "mw": row["mw"] * dice.choice([0, 1, 1.5])} for t in of_period(row)]

    for name in (row["resource"] for row in tables["resources"]):
        offers = [row for row in tables["offers"] if row["resource"] == name]
        one = {key: value for key, value in dice.choice(offers).items() if key in ("schedule", "configuration")}
        change = None
        if chance(0.2, "outages"):
            change = dice.choice([{}, one]) | {"status": "unavailable"}
        elif chance(0.25, "derates"):
            change = {"eco_max_mw": max(row.get("eco_min_mw", 0) for row in offers) + dice.randint(10, 30)}
        elif chance(0.2, "prices"):
            price = dice.randint(5, 90)
            change = one | {f"mw{n}": 30 * n for n in (1, 2, 3)} | {f"price{n}": price + 4 * n for n in (1, 2, 3)}
        if change:
            actuals["offers"] += [{"resource": name, "period": interval, **change} for interval in a_while()]
        if chance(0.25, "tests"):
            actuals["resources"].append({"resource": name, "tps_failed": dice.random() < 0.6})

    if chance(0.3, "limits"):
        members, kind = dice.sample(tables["resources"], 2), dice.choice(["real_power", "real_power", "station"])
        for interval in a_while():
            row = {"limit": "new", "period": interval, "kind": kind, "limit_mw": 70}
            actuals["stability_limits"] += [row | {"resource": member["resource"]} for member in members]
    for row in tables.get("branches", []):
        if "normal_mw" in row and chance(0.15, "limits"):
            rating = {"branch": row["branch"], "normal_mw": row["normal_mw"] // 2}
            actuals["ratings"] += [rating | {"period": interval} for interval in a_while()]
        elif chance(0.04, "outages"):
            actuals["branches"].append({"branch": row["branch"], "in_service": False})
    if chance(0.15, "emergency"):
        settings["emergency"] = True
    return {**{name: rows for name, rows in actuals.items() if rows}, "settings": settings_rows(settings)}
