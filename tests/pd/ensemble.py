"""What the ensemble's tests share: players and halls in Pds of their own, and a level meter."""
import numpy as np
from cases import Case, heard
from lan import Lan
from listen import sine
from patches import RATE, Pd

SEATS = 16
LEVEL = 0.05
LEFT, RIGHT = 0, 1
CENTRE = 0.5 ** 0.5  # a strip's gain on each side
LIMITER_SECONDS = 32 / RATE


def tones(*frequencies, level=LEVEL):
    """One channel for each; 0 Hz is silence."""
    waves = [sine(frequency, RATE) if frequency else np.zeros(len(sine(100, RATE))) for frequency in frequencies]
    return np.stack([level * wave / (wave.max() or 1) for wave in waves], axis=1)


def level(pd, frequency, since, until, channel=LEFT):
    """The amplitude of a tone within 30 Hz of this one, since `latency auto` bends the pitch."""
    samples = heard(pd, since, until, channel)
    window = np.hanning(len(samples))
    band = np.abs(np.fft.rfftfreq(len(samples), 1 / RATE) - frequency) <= 30
    power = np.sum(np.abs(np.fft.rfft(samples * window)[band]) ** 2)
    return 2 * np.sqrt(power / (len(samples) * np.sum(window ** 2)))


def click(x, y, typed=""):
    """In the ready patch of a player."""
    keys = [f"key 1 {code} 0" for code in typed.encode()]
    return [f"pd-aoo_ensemble.pd {text}" for text in (f"mouse {x} {y} 1 0", f"mouseup {x} {y} 1", *keys)]


class Player(Pd):
    """Inputs: sound and talkback. Outputs: left, right and the first `seats` separate outlets."""

    def __init__(self, host, name="", signal=None, seats=0, **settings):
        super().__init__(host, signal=tones(0, 0) if signal is None else signal, **settings)
        self.player = self.box(f"aoo_player~ {name}").watch(2 + SEATS)
        for channel in range(2):
            self.box(f"adc~ {channel + 1}").to(self.player, 0, channel)
        for channel in range(2 + seats):
            self.record(self.player, channel, channel)
        self.inlet = self.box("trigger anything")
        self.inlet.to(self.player, 0, 2)

    def tell(self, seconds, *messages):
        return self.inlet.at(seconds - self.begin, *messages)

    def seats(self):
        return {event.atoms[0]: event.atoms[1:] for event in self.player.events("seat")}

    def seat_of(self, name):
        (seat,) = [int(seat) for seat, names in self.seats().items() if names == [name]]
        return seat

    def link(self, seat, seconds):
        """The state of a seat's link at that time."""
        events = self.player.events("link", until=seconds - self.begin)
        return [event.atoms[1] for event in events if event.atoms[0] == seat][-1]


class Hall(Pd):
    def __init__(self, host, layout, speakers, **settings):
        super().__init__(host, outs=speakers, **settings)
        self.hall = self.box(f"aoo_hall~ {layout}").watch()
        self.hall.at(0.05, "listen 1")


class EnsembleCase(Case):
    gain_tolerance = 0.005

    def setUp(self):
        self.lan = self.enter(Lan())

    def assert_hears(self, pd, seconds, gains, channel=LEFT):
        """`gains` has one for each frequency."""
        found = {hz: level(pd, hz, seconds, seconds + 0.1, channel) / LEVEL for hz in gains}
        np.testing.assert_allclose(list(found.values()), list(gains.values()), atol=self.gain_tolerance,
                                   err_msg=str(found))
