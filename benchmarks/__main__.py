"""``python -m benchmarks``, and the file to hand to spark-submit."""

import sys
from pathlib import Path

if __name__ == "__main__":
    if not __package__:  # run as a file: our modules would hide Python's own, such as `profile`
        here = Path(__file__).resolve().parent
        sys.path[:] = [str(here.parent), *(p for p in sys.path if Path(p).resolve() != here)]
    try:
        from benchmarks.cli import main
    except ModuleNotFoundError as error:
        sys.exit(f"benchmarks: {error}. Run pip install -e '.[bench]' in the clone")
    sys.exit(main())
