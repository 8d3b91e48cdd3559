"""The one reader of every table: decoding, cells, headings, numbers, units and dates."""
