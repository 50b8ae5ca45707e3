"""What an offer desk calls things. There is one glossary, so a word means the same in every table.

A spelling is words in any order, as `phrases.phrase` shortens them. `a|b` is either word, `a?` may be left out, `#` is
the number of a curve's point, and a unit in square brackets must be given. Commas part the spellings.
"""

_START = "start|startup|su"
_PRICE = "incremental? energy? offer|bid? price"

COLUMNS = {
    "resource": "unit|units|resources|generator|asset, unit|resource|generator|gen|asset name",
    "owner": "company|seller|supplier|participant, owner|company|seller name, market participant|seller",
    "bus": "node|pnode, bus|node|pnode name, pricing node, settlement location",
    "day": "date, operating|trade|market|delivery|flow|offer|bid|effective date|day",
    "period": "[h], he, he|hb|ending|end|beginning|begin|starting [h], hb, operating|trade|delivery [h]",
    "schedule_type": "offer type",
    "schedule": "schedule name",
    "configuration": "cc|plant configuration, configuration name",
    "status": "commit|commitment|unit|offer status",
    "kind": "unit|resource|asset type|kind",
    "eco_min_mw": "p min, lsl, min [mw], min gen|generation|output|load",
    "eco_max_mw": "p max, hsl, max [mw], max gen|generation|output|load, max discharge",
    "no_load_cost": "noload, noload price|offer|fee, nl cost",
    "start_cost": f"{_START} cost|price|offer|fee, {_START} [$], {_START} [$/start]",
    **{
        f"{tier}_start_cost": f"{tier} {_START} cost|price|offer|fee?, {tier} [$]"
        for tier in ("hot", "intermediate", "cold")
    },
    "hot_to_intermediate_h": "hot to intermediate time",
    "hot_to_cold_h": "hot to cold time",
    "min_run_h": "min run|up time?, mrt, min rt",
    "min_down_h": "min down|off time?, mdt, min dt",
    "max_run_h": "max run|up time",
    "max_daily_starts": "max starts day, daily start limit",
    "notification_h": "notification time?",
    "startup_h": "startup time, start time [h]",
    "charge_min_mw": "min charge rate|power|limit",
    "charge_max_mw": "max charge rate|power|limit, charge limit",
    "currently_online": "current|currently|now|is|initial|initially online|running|on, "
    "current|initial|starting status|state|condition, initial|current on off",
    "online_hours": "already|currently|initial? online|on|running [h], time online|on [h]",
    "offline_hours": "already|currently|initial? offline|off [h], time offline|off [h]",
    "status_hours": "current? status|state [h], time status|state [h], on off [h], online offline [h]",
    "initial_mw": "current [mw], current|initial output|generation",
    "initial_configuration": "current|starting configuration",
    "sloped": "use offer|bid? slope",
    "mw#": "seg|offer|bid|energy # [mw], seg? quantity|qty #, seg? offer|bid? [mw], seg? quantity|qty",
    "price#": f"seg? {_PRICE} #?, seg|offer|bid? #? [$/mwh], seg|offer|bid # [$], "
    "incremental energy? offer, energy offer, incremental energy? [$/mwh]",
    "tps_failed": "tps test? fail|fails|failed",
    "failed": "tps test? fail|fails|failed, tps test? result|status?, result",
    "ramp_up_mw_per_min": "ramp up rate",
    "ramp_down_mw_per_min": "ramp down rate",
    "max_daily_mwh": "max daily energy, daily energy limit",
    "capacity_mwh": "battery capacity [mwh], storage|energy capacity, max soc [mwh], storage [mwh]",
    "min_mwh": "min soc|energy [mwh]",
    "initial_mwh": "initial|starting|current soc|energy [mwh], initial|current state charge [mwh]",
    "final_mwh": "final|ending|target soc|energy [mwh], final state charge [mwh]",
    "max_soc": "max state charge, soc upper limit",
    "charge_efficiency": "round trip efficiency, roundtrip efficiency, rte, efficiency",
    "power_mw": "power rating [mw]",
    "mw": "system|total? load|demand forecast?, forecast [mw]",
    "lmp": "da|dam? energy|power|total? lmp|price forecast?, day ahead lmp|price forecast?, [$/mwh], forecast [$/mwh]",
    "forecast": "scenario|case, scenario|forecast name",
    "branch": "line, line|branch name",
    "from_bus": "from node?",
    "to_bus": "to node?",
    "from_configuration": "from",
    "to_configuration": "to",
    "cost": "transition|move cost",
    "time_h": "transition|move time",
    "start": "date, operating|trade|market|start date|day",
    "timezone": "tz",
    "rules": "rule set",
    "key": "setting|parameter|option|name",
    "means": "meaning|column",
}

LAST_RESORTS = {
    "resource": "name|plant|station, plant|station name, unit|resource|asset id|no|number?",
    "schedule": "schedule id|no|number|code",
    "price#": "offer|bid #?",
    "currently_online": "online|running, on off, online offline|status",
    "bus": "bus|node|pnode id|no|number",
    "period": "time|interval|timestamp|datetime, date time, interval|time|datetime ending|end|beginning|begin",
}
"""These count only where no other heading of the sheet means the column."""

RAMP = "ramp rate?"
RAMPS = ("ramp_up_mw_per_min", "ramp_down_mw_per_min")
"""One ramp rate holds both ways."""

CHARGE_BID = "charge|buy bid|offer|price, charge|buy bid|offer price, charge [$/mwh], bid to charge"
DISCHARGE_OFFER = "discharge|sell bid|offer|price, discharge|sell bid|offer price, discharge [$/mwh], offer price?"
"""A store's two prices, where it has no curve."""

STATES_OF_CHARGE = {
    "initial_mwh": "initial|starting|start|beginning|current soc, initial|starting|current state charge",
    "final_mwh": "final|ending|end|target soc, final|ending state charge",
    "min_mwh": "min soc, min state charge, soc lower limit",
}
"""Under (%), or with a % in each cell, these are shares of the capacity. With no unit they are in doubt."""

SCENARIOS = "low|base|mid|high|bear|bull|expected"
"""These name forecasts."""

BY_CELLS = {"type": ("schedule_type", "kind"), "tps test? result|status?": ("tps_failed",)}
"""Headings that mean whichever of these columns has most of their cells among its words."""

DOUBTFUL = {
    "start time?": ("start_cost", "startup_h"),
    "cost #?, seg cost #, incremental|energy|marginal cost #?": ("price#", "no_load_cost", "start_cost"),
    "p|seg #": ("mw#", "price#"),
    "capacity|icap|nameplate|rating|size [mw], icap|nameplate": ("eco_max_mw",),
    "must run, available|availability|outage, self schedule|scheduled|commit": ("status",),
    "pivotal, tps test? pass|passed|passes": ("tps_failed",),
    "soc, state charge": tuple(STATES_OF_CHARGE),
    **{spellings: (name,) for name, spellings in STATES_OF_CHARGE.items()},
    "line? rating|limit": ("normal_mw", "emergency_mw"),
    "max? energy [mwh], max energy, max [mwh], [mwh]": ("capacity_mwh", "max_daily_mwh"),
    "operating? mode": ("configuration", "status"),
    "capacity": ("eco_max_mw", "capacity_mwh", "capacity_resource"),
    "current|currently|initially offline|off": ("initial_hours",),
    "max? cycles day, max? daily cycles": ("max_daily_mwh",),
    "lead time": ("notification_h", "startup_h"),
    "x": ("reactance",),
}
"""Headings that bear on these columns, but not clearly enough to be read or to be passed over."""

BOOKKEEPING = (
    "note|notes|comment|comments|remark|remarks|description|trader|desk|by|updated|modified|created|submitted|submit|"
    "submission|entered|approved|checked|prior|previous|yesterday|heat|fuel|gas|week|weekday"
)
"""A heading that means no column and has one of these words is spare, whatever it resembles."""

SCHEDULE_TYPES = ("price", "pls", "cost")
"""They may head columns, or be in the name of a sheet."""

CHOICES = {
    "generator": "gen, ct, gt, combustion turbine, gas turbine, simple cycle, peaker, steam, steam turbine, thermal, "
    "coal, nuclear, wind, solar, diesel",
    "combined_cycle": "cc, ccgt, ngcc",
    "storage": "battery, bess, esr, battery storage, energy storage, pumped storage, pumped hydro",
    "hybrid": "solar + storage, solar + battery, wind + storage, wind + battery",
    "economic": "econ, eco, available",
    "must_run": "mr",
    "emergency": "emergency only, max emergency",
    "unavailable": "outage, not available, unavail",
    "day_ahead": "da, dam",
    "real_time": "rt, rtm",
    "inc": "increment",
    "dec": "decrement",
}
"""Other words for the choices in a cell."""

TABLES = {
    "offers": "offer, offer curves, energy bids",
    "resources": "units, unit, generators, resource, fleet, assets, status, initial conditions, initial state",
    "demand": "load, loads",
    "storage": "battery, batteries, bess",
    "configurations": "configs",
    "prices": "price, lmp, lmps, power prices, market prices, forward prices, forward curve",
    "tps_results": "tps",
    "headings": "heading map, column map",
}
"""Other names for a sheet or a file."""

FLEETS = "generation, gas, oil, hydro, batteries, plant, fleet"
"""With the kinds of resource, these name a sheet that holds a part of the offers: `CC Offers`, `Peakers`."""

SET_ASIDE = (
    "yesterday|prior|previous|prev|last|old|copy|backup|archive|history|draft|scratch|test|example|sample|template"
)
"""A sheet that is named by one of these, alone or with another sheet's name, is no plant's though it has offers."""

TABLE_QUALIFIERS = (
    "da|dam|day|ahead|dayahead|hourly|daily|energy|unit|data|table|sheet|list|info|parameters|params|forecast|system|"
    "pjm|miso|ercot|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|january|february|march|april|june|july|august|"
    "september|october|november|december"
)
"""Words that may stand beside a table's name, as numbers may: `DA Offers 7-15`."""
