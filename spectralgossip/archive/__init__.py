"""The layout of our datasets, and their files.

`schema` labels results, and `storage` saves and loads them. On its way to a file a dataset passes
through `leftovers`, `requests` and `encoding`, then `writing`, which adds `digests` and hands
`blocks` of values, as compressed `chunks`, to `netcdf` (through its `handles`) or `zarr_store`.
`reading` is the way back, guarded by `probe` and `verification`. `probe` and `checking` use a
`watchdog`. `mergeable` plans a merge, and `merging` writes it. `schema`, `blocks`, `destinations`,
`csv_tables` and `checking` import no xarray, so that a command can check its arguments quickly.
"""
