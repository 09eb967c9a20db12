"""Totals one file of orders by shop. It overwrites, so a rerun does no harm."""

import sys

from pyspark.sql import SparkSession

data, folder, file = sys.argv[1:]
# An event's folder begins with the container, which the address names already.
path = f"{folder.partition('/')[2]}/{file}"

spark = SparkSession.builder.getOrCreate()
orders = spark.read.csv(f"{data}/{path}", header=True, inferSchema=True)
totals = orders.groupBy("shop").sum("amount").toDF("shop", "total").coalesce(1).orderBy("shop")
name = path[len("incoming/") : -len(".csv")]
totals.write.mode("overwrite").json(f"{data}/totals/{name}")
print(f"{file}: " + ", ".join(f"{row.shop} {row.total}" for row in totals.collect()))
