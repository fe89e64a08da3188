"""The file to hand to spark-submit: the ``vertexprog`` command, on the session that it sets up.

spark-submit [OPTION...] examples/submit.py diameter hdfs:///roads.parquet --output hdfs:///d.json
"""

import sys

from vertexprog.cli import main

if __name__ == "__main__":
    sys.exit(main())
