"""Progress never stands still, however long one step takes."""

import threading

from vertexprog.runtime import progress
from vertexprog.runtime.run import Run


def test_the_time_moves_on_while_nothing_is_reported(monkeypatch):
    lines, enough = [], threading.Event()

    class Watched(progress.Log):
        every = 0.0

        def _show(self, status):
            lines.append(status)
            if len(lines) == 3:
                enough.set()

    monkeypatch.setattr(progress, "SILENCE", 0.15)
    shown = Watched()
    Run([shown.update]).begin("sweeping")
    assert enough.wait(60)
    shown.close()
    assert len(set(lines)) == len(lines) and all(line.endswith("s] sweeping") for line in lines)
    assert not shown._clock.is_alive()
