"""The page and the routes behind it. The server only moves bytes: worker processes read and answer.

server, app, guard, intake, workers, site, route_docs    run in the server, and need the `serve` extra
worker, uploads, operations, excerpts, demo              run in a worker
page/                                                    what the browser gets, as it is written
"""
