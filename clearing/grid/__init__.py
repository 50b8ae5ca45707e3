"""Topology, shift factors and contingency screening. It knows no solver."""
