"""Losses as fixed load. They must be supplied and carried, but they change no offer's place in the merit order."""

from dataclasses import replace

import numpy as np

from clearing.arrays import Floats, sum_by
from clearing.grid.network import Network
from clearing.grid.resistance import ActualLosses


def losses_as_load_mw(network: Network, points_mw: Floats) -> Floats:
    """By bus and period: half of each AC branch's computed loss at each end, and a link's loss where it arrives."""
    link_mw = points_mw[network.first_link_point :]
    lost_mw = network.links["loss_fraction"].to_numpy()[:, None] * link_mw
    load_mw = sum_by(network.link_to, np.maximum(lost_mw, 0.0), len(network.buses))
    load_mw += sum_by(network.link_from, np.maximum(-lost_mw, 0.0), len(network.buses))
    if network.computes_losses:
        load_mw += ActualLosses.of(network, points_mw).load_mw
    return load_mw


def with_losses_as_load(network: Network, load_mw: Floats) -> Network:
    """In the place of any earlier such load. Like other load, it is weighted by the given loss factors."""
    losses = network.losses
    added_mw = sum_by(network.island, (1 - losses.factor) * (load_mw - losses.load_mw), network.islands)
    return network.with_losses(replace(losses, offset_mw=losses.offset_mw - added_mw, load_mw=load_mw))
