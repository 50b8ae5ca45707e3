"""Whatever was released keeps working. Lines are added to released.txt, and never changed or taken out."""

import pytest

from tests import public_surface
from tests.public_surface import NEEDS, RELEASED

pytestmark = pytest.mark.xdist_group("public")  # One process then lists what is public, once.


@pytest.fixture(scope="module")
def today():
    return public_surface.facts()


def test_every_released_name_argument_flag_route_and_column_is_still_there(today):
    assert sorted(fact for fact in RELEASED - today if NEEDS not in fact) == []


def test_nothing_released_needs_a_new_argument(today):
    new_needs = [fact for fact in today - RELEASED if NEEDS in fact]
    assert sorted(fact for fact in new_needs if fact.partition(NEEDS)[0] in RELEASED) == []
