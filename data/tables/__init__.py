"""What a run writes: the tables' columns, their Parquet files, and the run folder."""
