"""``python -m vertexprog``, and the file to hand to spark-submit."""

import sys

from vertexprog.cli import main

sys.exit(main())
