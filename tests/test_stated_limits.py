"""Some rules begin only at a size that no quick test can reach. The manual must give the sizes that are in force."""

import pytest

from clearing.mitigation import need, unconstrained
from clearing.pricing.hull import replies, run
from tests.support import ROOT

WORDS = dict(enumerate(["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]))


def mitigation():
    rounds, if_large = WORDS[unconstrained._MOST_LOSS_ROUNDS], WORDS[unconstrained._MOST_LOSS_ROUNDS_IF_LARGE]
    yield f"by no more than {unconstrained._SAME_LOSS_MW} MW, in {rounds} rounds at most ({if_large} in a model"
    yield f"up to {unconstrained.MOST_BINARIES} binary variables"
    yield f"A model of over {unconstrained.MOST_VARIABLES:,} variables stops at step 2"
    yield f"The {WORDS[need.WORST_TESTED]} worst of each branch and period"


def convex_hull():
    yield f"A case of up to {run._SMALL_CELLS:,} modes x periods"
    yield f"unless {run._ROUNDS_IF_SMALL + run._ROUNDS_FOR_TIES} rounds do not suffice"
    yield f"at {run._SHARE_OF_GAP:.0%} of the search's `--gap`, or after {run._ROUNDS_IF_LARGE} rounds"
    yield f"at most {replies._MOST_SECONDS:.0f} seconds"


@pytest.mark.parametrize("page", [mitigation, convex_hull])
def test_the_manual_gives_the_limits_that_are_in_force(page):
    text = (ROOT / "docs" / "rules" / f"{page.__name__.replace('_', '-')}.md").read_text(encoding="utf-8")
    assert [phrase for phrase in page() if phrase not in " ".join(text.split())] == []
