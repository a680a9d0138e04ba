"""The settled motion, as the reference engine keeps it."""

from dataclasses import dataclass, field

import numpy as np

from sweep.arrays import Floats


@dataclass
class History:
    """The outputs at times close enough to hold every peak."""

    times: list[float] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)

    def amplitudes(self) -> Floats:
        return np.asarray(np.ptp(self.values, axis=0) / 2)

    def frequency(self, hinges: int, periodic: bool) -> float:
        output = np.argmax(self.amplitudes()[: max(hinges, 1)])
        count, span = len(self.times), self.times[-1] - self.times[0]
        even = np.linspace(self.times[0], self.times[-1], count, endpoint=False)
        signal = np.interp(even, self.times, np.array(self.values)[:, output])
        signal -= signal.mean()
        padding = 1 if periodic else 16
        lines = np.abs(
            np.fft.rfft(signal if periodic else signal * np.hanning(count), count * padding)
        )
        turns = np.argmax(lines) / padding
        return float(turns / span) if periodic or turns > 2.5 else np.nan
