"""From the time columns of a table to the regular steps of each series.

1. A time for each row of the table: `reading`, after `detection` has found the columns. They use `parts`, `date_order`,
   `clocks`, `periods`, `cell_notes`, `marks`, `stated_zones` and `written_zones`.
2. The `rows` of one series in the caller's zone: `local`, with the zone's clock `changes`.
3. Those rows at regular steps: `regularising`, with `duplicates`, `spacing`, `off_step` and `resampling`.
"""
