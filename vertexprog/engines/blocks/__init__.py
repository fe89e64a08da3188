"""The graph as compressed-row blocks in binary columns, and compiled kernels in ``mapInArrow``.

Only the DataFrame API is used, so this runs over Spark Connect. ``wire``, ``building``, ``growing``
and ``sweeping`` run on the executors; the other modules run on the driver.
"""
