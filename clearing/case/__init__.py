"""The system's tables: demand, bids, reserves and the grid, beside the sellers' offers."""
