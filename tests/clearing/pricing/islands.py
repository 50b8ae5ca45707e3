"""Many small synthetic markets as the islands of one case, which clears in about the time of one of them."""

import clearing
import offersel
from clearing.dispatch.commitment import commit
from clearing.dispatch.effort import Effort
from clearing.grid.network import Network
from clearing.pricing.runs import dispatch_and_price
from clearing.solve.clock import Clock
from tests.clearing.mitigation.markets import Market, line


class Islands(Market):
    """Each bus is an island until a branch joins it. Bus B is there only because a case needs a branch."""

    def __init__(self, periods, **settings):
        super().__init__([line("open", "B", "B", in_service=False)], [0] * periods, **settings)

    def load(self, bus, *mw):
        for period, load_mw in enumerate(mw, start=1):
            self.add("demand", bus=bus, period=period, mw=load_mw)
        return self.add("buses", bus=bus)

    def island(self, bus, load_mw, *offers, resource=()):
        """Each resource is named for the bus and then for itself. `resource` has more terms of the last one."""
        for row in offers:
            name = f"{bus} {row['resource']}"
            self.add("resources", resource=name, bus=bus, **dict(resource if row is offers[-1] else ()))
            self.add("offers", **row | {"resource": name})
        return self.load(bus, *load_mw)

    def branch(self, row):
        return self.add("branches", **row)


def lmps_by_bus(result, digits=3):
    by_bus = result.prices.sort("period").group_by("bus").agg("lmp")
    return {bus: [round(lmp, digits) for lmp in lmps] for bus, lmps in by_bus.rows() if bus != "B"}


def runs_of(tables):
    """The dispatch and pricing runs alone, with no pivotal test before them and no settlement after."""
    case = clearing.read(tables)
    effort = Effort("highs", 0.0, Clock(), threads=1)
    return dispatch_and_price(commit(case, Network(case), offersel.select(case.book).offers(), effort))
