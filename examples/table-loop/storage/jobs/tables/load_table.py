"""Loads one table from CSV into Parquet. It overwrites, so a rerun does no harm."""

import sys

from pyspark.sql import SparkSession

data, table = sys.argv[1:]

spark = SparkSession.builder.getOrCreate()
rows = spark.read.csv(f"{data}/landing/{table}.csv", header=True)
without_id = rows.where(rows.id.isNull()).count()
if without_id > 0:
    raise ValueError(f"{table} has {without_id} of {rows.count()} rows without an id")
rows.write.mode("overwrite").parquet(f"{data}/tables/{table}")
print(f"Loaded {rows.count()} rows of {table}")
