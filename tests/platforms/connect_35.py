"""Spark 3.5's Connect service on a loopback port. Its own launcher listens on every interface."""

import sys

from pyspark.sql import SparkSession

if __name__ == "__main__":
    jvm = SparkSession.builder.getOrCreate()._jvm
    address = jvm.java.net.InetSocketAddress("127.0.0.1", int(sys.argv[1]))
    service = jvm.org.apache.spark.sql.connect.service.SparkConnectService(False)
    builder = jvm.org.sparkproject.connect.grpc.netty.NettyServerBuilder.forAddress(address)
    builder.addService(service).build().start().awaitTermination()
