"""One run in a process of its own."""

import json
import sys

from benchmarks.methods import measured

sys.path += sys.argv[2:]  # the folder of the profile is among them
print(json.dumps(measured(*json.loads(sys.argv[1]))))
