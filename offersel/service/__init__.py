"""The page and the routes behind it. The server only moves bytes: worker processes read and answer.

server, app, guard, intake, workers, site, route_docs, demo    run in the server, which needs the `serve` extra
worker, uploads, operations, excerpts                          run in a worker
options, models                                                the commands' options; the routes' options and replies
page/                                                          what the browser gets, as it is written
"""
