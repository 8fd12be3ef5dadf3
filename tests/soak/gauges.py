"""Memory, file descriptors and threads of the soak's long-lived processes, and whether they stay flat."""

from statistics import median_low

# A gauge's unit, how to read it, what sums up a stretch of readings, and the growth that is allowed.
# Memory's peak includes a stalled subscriber's queue, and by chance the 5.4 MB that pile up behind a stopped board.
# The others come and go with each fault.
_GAUGES = {
    "memory": (" MB", lambda process: round(process.memory_info().rss / 1e6, 1), max, 6),
    "file descriptors": ("", lambda process: process.num_fds(), median_low, 1),
    "threads": ("", lambda process: process.num_threads(), median_low, 0),
}


class Gauges:
    def __init__(self, processes):
        self._processes = processes
        self._readings = {(name, gauge): [] for name in processes for gauge in _GAUGES}

    def watch(self, stop):
        while not stop.wait(0.25):
            for (name, gauge), readings in self._readings.items():
                readings.append(_GAUGES[gauge][1](self._processes[name]))

    def verdicts(self):
        """For each gauge, its value in each third of the run, and whether the last is level with the first."""
        for (name, gauge), readings in self._readings.items():
            unit, _, summarise, allowed = _GAUGES[gauge]
            count = len(readings)
            thirds = [summarise(readings[count * k // 3 : count * (k + 1) // 3]) for k in range(3)]
            yield f"{gauge} of {name}: {', '.join(map(str, thirds))}{unit}", thirds[2] <= thirds[0] + allowed
