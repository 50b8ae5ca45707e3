"""The real-time market's payments, from the tables of both markets."""
