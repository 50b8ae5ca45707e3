"""What both `serve` commands let their user set."""

from dataclasses import dataclass
from typing import Annotated

import typer

from offersel.tables import Fault, InputError
from offersel.tables.limits import MOST_JSON_BYTES

Host = Annotated[str, typer.Option(help="Any address but loopback needs a token in OFFERSEL_TOKEN.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")]
MaxBody = Annotated[float, typer.Option(help="Refuse a request of more MiB than this.")]
MaxOfferPeriods = Annotated[int, typer.Option(min=1, help="Refuse a request with more offers x periods than this.")]
Deadline = Annotated[float, typer.Option(metavar="SECONDS", help="Give up on a request after this long.")]
MaxQueue = Annotated[int, typer.Option(min=0, help="Turn requests away while this many wait for a worker.")]

_LONGEST_DEADLINE_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class Limits:
    max_body_mb: float = 32
    max_offer_periods: int = 1_000_000
    deadline_seconds: float = 60
    max_queue: int = 64

    def __post_init__(self) -> None:
        check_range("--max-body-mb", self.max_body_mb, MOST_JSON_BYTES // 2**20)
        check_range("--deadline", self.deadline_seconds)

    @property
    def max_body_bytes(self) -> int:
        return int(self.max_body_mb * 2**20)


def check_range(flag: str, value: float, most: float = _LONGEST_DEADLINE_SECONDS) -> None:
    if not 0 < value <= most:
        raise InputError([Fault(f"{flag} is {value:g}. Give a number above 0, up to {most}.")])
