"""A reading comes in through `readings`, `issuing` makes a forecast and events of it, and `queries` shows those.

`register` holds what a person decides. The modules beside the folders are what several of them share.
"""
