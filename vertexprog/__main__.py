"""``python -m vertexprog``, and the file to hand to spark-submit."""

import sys

from vertexprog.cli import command

sys.exit(command())
