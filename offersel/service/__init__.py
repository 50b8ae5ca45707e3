"""Selection over HTTP. Only `app` and `server` need the `serve` extra."""
