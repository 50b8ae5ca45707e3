"""Many cases or days under several rule sets, on local processes or a Dask cluster."""
