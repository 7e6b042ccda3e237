"""Reading files as utilities save them: bytes → a grid of cells → a table with a header → series.

Where a file allows two readings, the reader stops and names the option that settles it.
"""
