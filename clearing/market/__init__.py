"""The market day: mitigate, select, commit, price, settle."""
