"""The real-time market: one look-ahead for each interval, of which only the first period binds."""
