"""DC links between AC islands. An island has no other way in, so the test treats them as it does lines.

A link within an island is a control, like a unit's output: it keeps its rating, and is set to relieve the lines.
"""

import copy

import numpy as np

from clearing.arrays import Flags, Floats, Ints
from clearing.grid.network import Network
from clearing.grid.topology import islands_of

_NO_GAIN = 1e-9


def joins_islands(network: Network) -> Flags:
    return np.asarray(network.island[network.link_from] != network.island[network.link_to])


def interconnections(network: Network) -> Ints:
    """By bus: a number shared by the islands that links join."""
    ends = network.island[network.link_from], network.island[network.link_to]
    return islands_of(network.islands, *ends)[1][network.island]


def link_shares(network: Network) -> Floats:
    """By link and island: the flow that 1 MW of surplus in the island causes, if links share it as equal lines would.

    Like a shift factor, it has a meaning only as the difference between two islands.
    """
    incidence = _incidence(network)
    joined = incidence.any(axis=0)
    shares = np.zeros_like(incidence)
    shares[:, joined] = np.linalg.pinv(incidence[:, joined]).T
    return shares


def on_gainful_loop(network: Network) -> Flags:
    """The links between islands around which the loss factors of their terminals would let power circle at a gain."""
    delivered = np.log(1 - network.losses.factor[:, 0])  # Given factors are the same in every period.
    gain = (delivered[network.link_to] - delivered[network.link_from]) * joins_islands(network)
    gain_left_round_loops = gain - link_shares(network) @ (_incidence(network).T @ gain)
    return np.asarray(np.abs(gain_left_round_loops) > _NO_GAIN)


def with_open_links(network: Network) -> Network:
    """The network of the unconstrained run, in which links between islands have no ratings.

    Those on a gainful loop keep theirs, since nothing else would bound the power that circles. Links lose nothing
    here, since a lossy one with no rating could waste any amount. The run takes their losses as load instead.
    """
    keeps_rating = ~joins_islands(network) | on_gainful_loop(network)
    opened = copy.copy(network)
    opened.link_rating_mw = np.where(keeps_rating[:, None], network.link_rating_mw, np.inf)
    opened.link_loss = np.zeros_like(network.link_loss)
    return opened


def _incidence(network: Network) -> Floats:
    """By link and island: 1 where it leaves and -1 where it arrives. A link within an island has neither."""
    links = np.arange(network.links.height)
    incidence = np.zeros((len(links), network.islands))
    incidence[links, network.island[network.link_from]] += 1.0
    incidence[links, network.island[network.link_to]] -= 1.0
    return incidence
