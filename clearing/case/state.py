"""The state of every resource between two periods. It passes from one interval, or one case, to the next."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, numbers, period_index, positions
from clearing.case.case import STORES
from offersel import Book

MODE_KEY = ["resource", "configuration", "direction"]
COMPONENT_KEY = ["resource", "component"]
OFF = -1
"""In place of a mode's position."""
_IS_STORE = pl.col("kind").is_in(STORES)


def initial_modes(book: Book) -> pl.DataFrame:
    """`MODE_KEY` by resource: the mode that it is in before period 1, if it is on then."""
    sole = book.configurations.group_by("resource").agg(sole=pl.col("configuration").first())
    direction = pl.when(pl.col("initial_mw") < 0).then(pl.lit("charge")).otherwise(pl.lit("discharge"))
    return book.resources.join(sole, on="resource", how="left", maintain_order="left").select(
        "resource",
        configuration=pl.coalesce("initial_configuration", "sole"),
        direction=pl.when(_IS_STORE).then(direction),
    )


@dataclass(frozen=True, eq=False)
class Roster:
    """What a state is kept for. A *mode* is a generator, a plant's configuration or a store's direction."""

    resources: pl.Series
    modes: pl.DataFrame
    """A row for each mode, on whichever schedule: `MODE_KEY` and its `position`."""
    components: pl.DataFrame
    """A row for each turbine of each plant: `COMPONENT_KEY` and its `position`."""
    mode_resource: Ints
    """By mode: the position of its resource."""
    member: Ints
    """With `member_mode`, the pairs of a component and a configuration that has it."""
    member_mode: Ints

    @classmethod
    def of(cls, book: Book) -> "Roster":
        directions = pl.DataFrame({"direction": ["charge", "discharge"]})
        modes = (
            book.resources.select("resource")
            .join(book.configurations.select("resource", "configuration", "components"), on="resource", how="left")
            .join(book.resources.filter(_IS_STORE).select("resource").join(directions, how="cross"), "resource", "left")
            .sort(MODE_KEY)
            .with_row_index("position")
        )
        pairs = modes.select("resource", mode="position", component="components").explode("component").drop_nulls()
        components = pairs.select(COMPONENT_KEY).unique().sort(COMPONENT_KEY).with_row_index("position")
        pairs = pairs.join(components, on=COMPONENT_KEY)
        return cls(
            resources=book.resources["resource"],
            modes=modes.drop("components"),
            components=components,
            mode_resource=positions(modes["resource"], book.resources["resource"]),
            member=pairs["position"].to_numpy().astype(int),
            member_mode=pairs["mode"].to_numpy().astype(int),
        )

    def mode_of(self, rows: pl.DataFrame) -> Ints:
        """The position of each row's mode, or `OFF` if it names none."""
        found = rows.select(MODE_KEY).join(self.modes, MODE_KEY, "left", nulls_equal=True, maintain_order="left")
        return numbers(found, "position", OFF).astype(int)

    def component_of(self, rows: pl.DataFrame) -> Ints:
        found = rows.select(COMPONENT_KEY).join(self.components, COMPONENT_KEY, "left", maintain_order="left")
        return found["position"].to_numpy().astype(int)

    def in_use(self, mode: Ints) -> tuple[Flags, Flags]:
        """Which modes and which components run when each resource is in this mode."""
        modes_on = mode[self.mode_resource] == np.arange(self.modes.height)
        return modes_on, np.bincount(self.member, modes_on[self.member_mode], self.components.height) > 0

    def path(self, awards: pl.DataFrame, periods: int) -> tuple[Ints, Floats, Floats]:
        """A table of awards as (resource, period) arrays: the mode, the MW and the stored MWh. Bids are passed over."""
        awards = awards.filter(pl.col("resource").is_in(self.resources.implode()), pl.col("period") <= periods)
        cells = positions(awards["resource"], self.resources), period_index(awards)
        mode = np.full((len(self.resources), periods), OFF)
        mw, stored_mwh = np.zeros((2, *mode.shape))
        mode[cells] = np.where(awards["on"].to_numpy(), self.mode_of(awards), OFF)
        mw[cells], stored_mwh[cells] = numbers(awards, "mw", 0.0), numbers(awards, "stored_mwh", 0.0)
        return mode, mw, stored_mwh


@dataclass(frozen=True, eq=False)
class State:
    """Arrays are by resource unless they say otherwise. Hours are those on (+) or off (-), and may be infinite."""

    roster: Roster
    mode: Ints
    """The position of the mode that it is in, or `OFF`."""
    hours: Floats
    mode_hours: Floats
    """By mode."""
    component_hours: Floats
    """By component."""
    mw: Floats
    """NaN while it is off, or where a case does not say."""
    stored_mwh: Floats
    daily_starts: Floats
    """Made so far in the operating day, as is `daily_mwh`."""
    daily_mwh: Floats
    notice_h: Floats
    """The most notice that it can have had: the time since the first case of a chain began."""

    @classmethod
    def at_first(cls, book: Book, schedules: pl.DataFrame) -> "State":
        """Before period 1. `schedules` names each resource's, since a component's hours may depend on it."""
        roster, resources = Roster.of(book), book.resources
        hours = numbers(resources, "initial_hours", -np.inf)
        mode = np.where(hours > 0, roster.mode_of(initial_modes(book)), OFF)
        modes_on, components_on = roster.in_use(mode)

        def of_parts(parts: pl.DataFrame, given: pl.DataFrame, key: list[str], is_on: Flags) -> Floats:
            """A part shares its plant's hours, unless it gives its own or was idle in a running plant."""
            own = parts.join(given.unique(key, keep="first"), on=key, how="left", maintain_order="left")
            own_h, plant_h = (
                numbers(own, "initial_hours", np.nan),
                hours[positions(parts["resource"], roster.resources)],
            )
            shared_h = np.where(is_on | (plant_h < 0), plant_h, np.inf)
            return np.where(is_on, 1, -1) * np.abs(np.where(np.isnan(own_h), shared_h, own_h))

        timed = pl.concat(  # A plant with no schedule still has its components' hours.
            [
                book.components.join(schedules, on=["resource", "schedule"], how="semi"),
                book.components.join(schedules.drop_nulls("schedule"), on="resource", how="anti"),
            ]
        )
        stores = resources.select("resource").join(book.tables["storage"], "resource", "left", maintain_order="left")
        return cls(
            roster=roster,
            mode=mode,
            hours=hours,
            mode_hours=of_parts(roster.modes, book.configurations, ["resource", "configuration"], modes_on),
            component_hours=of_parts(roster.components, timed, COMPONENT_KEY, components_on),
            mw=np.where(hours > 0, numbers(resources, "initial_mw", np.nan), np.nan),
            stored_mwh=numbers(stores, "initial_mwh", 0.0),
            daily_starts=numbers(resources, "initial_daily_starts", 0.0),
            daily_mwh=numbers(resources, "initial_daily_mwh", 0.0),
            notice_h=numbers(resources, "initial_notice_h", 0.0),
        )

    def after(self, mode: Ints, mw: Floats, stored_mwh: Floats, period_h: float) -> "State":
        """One period later, in which each resource was in this mode at this output, and ended with this energy."""
        is_on = mode != OFF
        modes_on, components_on = self.roster.in_use(mode)
        charges = np.append(self.roster.modes["direction"].to_numpy() == "charge", False)
        generated_before = (self.mode != OFF) & ~charges[self.mode]

        def later(hours: Floats, on: Flags) -> Floats:
            return np.where(on, np.maximum(hours, 0.0) + period_h, np.minimum(hours, 0.0) - period_h)

        return State(
            roster=self.roster,
            mode=mode,
            hours=later(self.hours, is_on),
            mode_hours=later(self.mode_hours, modes_on),
            component_hours=later(self.component_hours, components_on),
            mw=np.where(is_on, mw, np.nan),
            stored_mwh=stored_mwh,
            daily_starts=self.daily_starts + (is_on & ~charges[mode] & ~generated_before),
            daily_mwh=self.daily_mwh + np.maximum(mw, 0.0) * period_h,
            notice_h=self.notice_h + period_h,
        )

    def on_a_new_day(self) -> "State":
        return replace(self, daily_starts=np.zeros(len(self.mode)), daily_mwh=np.zeros(len(self.mode)))

    def through(self, awards: pl.DataFrame, days: list[int], period_h: float) -> "State":
        """After the first periods of a table of awards. `days` has the operating day of each of those periods."""
        state, (mode, mw, stored_mwh) = self, self.roster.path(awards, len(days))
        for period, day in enumerate(days):
            if period and day != days[period - 1]:
                state = state.on_a_new_day()
            state = state.after(mode[:, period], mw[:, period], stored_mwh[:, period], period_h)
        return state
