"""From a marked asset to its forecast and its events.

`loop` takes the marks. `sources` reads each asset, and `stages` takes it through `prepare`, `forecast` and `judge`.
`commit` stores what they found.
"""
