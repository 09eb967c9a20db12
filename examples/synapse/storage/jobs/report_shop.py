import sys

from pyspark.sql import SparkSession

path, shop = sys.argv[1:]
spark = SparkSession.builder.getOrCreate()
sales = spark.read.csv(path, "day STRING, shop STRING, amount INT", header=True)
amounts = [row.amount for row in sales.where(sales.shop == shop).collect()]
print(f"{shop} has {len(amounts)} sales, worth {sum(amounts)} in all")
