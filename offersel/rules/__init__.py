"""The market rules, each written once as polars expressions over the whole book."""
