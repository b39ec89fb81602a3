"""From a definition to trials, through Ray, into Parquet."""
