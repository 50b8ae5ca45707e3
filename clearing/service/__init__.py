"""`clearing serve`: all that `offersel serve` offers, and earnings, clearings and comparisons as jobs."""
