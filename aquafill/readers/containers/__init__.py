"""From bytes to grids of text: archives, encodings, delimiters, workbooks and Parquet."""
