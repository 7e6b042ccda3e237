"""From the time columns of a table to the regular steps of each series."""
