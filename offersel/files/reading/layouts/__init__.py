"""From the ways that a desk lays out a sheet to one row for each of ours."""
