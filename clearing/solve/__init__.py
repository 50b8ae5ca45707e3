"""A sparse program, the OR-Tools adapter, and the search for a commitment."""
