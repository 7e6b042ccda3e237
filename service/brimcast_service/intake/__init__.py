"""Reading series from files as utilities save them.

Start at `reader.FileReading`, which runs these steps. The first module named for each step calls the others.

1. Bytes to a `grid` of cells: `formats`, which has a module for each format.
2. Time across the header to time in rows: `reshaping`.
3. The grid to a `table` of named columns: `extraction`, with `layout` and `column_names`.
4. A role for each column, and a time for each row: `roles`, with `columns` and the package `time`.
5. Rows to series: `assembly`, with `ids`, `split_numbers`, `decimal_marks`, `units`, `bounds`, `covariates`, `gaps` and
   `time.regularising`. Or rows to readings for assets: `deliveries`.

`numbers` and `dates` read single cells, `words` and `status_words` hold the vocabulary, and `options` the request and
the answer.

If a file could be understood in two ways, the reader raises an error that names the option to set.
"""
