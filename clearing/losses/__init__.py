"""The iteration that settles losses, which commits, dispatches and prices until they are those of the awards."""
