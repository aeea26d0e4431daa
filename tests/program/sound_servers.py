"""A JACK server and a PulseAudio daemon of the test's own. `env` leads a program to that one and no other."""
import os
import subprocess
import zlib
from pathlib import Path

from programs import LIBRARY, PATIENCE_SECONDS, wait_until

# One for each checkout. JACK has room for eight names, and one that was killed keeps its place until it is used again.
JACK_NAME = f"aoo-test-{zlib.crc32(LIBRARY.encode()):08x}"


def private_env(folder):
    return {"JACK_DEFAULT_SERVER": JACK_NAME, "JACK_NO_START_SERVER": "1", "JACK_NO_AUDIO_RESERVATION": "1",
            "HOME": str(folder), "XDG_RUNTIME_DIR": str(folder), "XDG_CONFIG_HOME": str(folder),
            "PULSE_SERVER": f"unix:{folder}/pulse.socket", "ALSA_CONFIG_PATH": f"{folder}/alsa.conf",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:", "DBUS_SYSTEM_BUS_ADDRESS": "disabled:"}


class Server:
    def __init__(self, folder, launcher=()):
        self.folder, self.env, self.launcher, self.process = Path(folder), private_env(folder), launcher, None
        # PortAudio 19.6 aborts unless one of ALSA's devices cannot be opened.
        (self.folder / "alsa.conf").write_text("pcm.speaker { type pulse; device hall }\n"
                                               "pcm.microphone { type pulse; device hall.monitor }\n"
                                               "pcm.unplugged { type missing }\n")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def run(self, *command):
        return subprocess.run(command, env={**os.environ, **self.env}, capture_output=True, text=True, timeout=PATIENCE_SECONDS)

    def start(self):
        log = self.folder / "server.log"
        with log.open("w") as file:
            self.process = subprocess.Popen([*self.launcher, *self.command()], env={**os.environ, **self.env}, stdout=file, stderr=file)
        try:
            wait_until(lambda: self.run(*self.probe).returncode == 0, log.read_text)
        except AssertionError:
            self.stop()
            raise

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()


class Jack(Server):
    probe = ["jack_lsp"]
    period = 1024

    def command(self):
        return ["jackd", "-n", self.env["JACK_DEFAULT_SERVER"], "--timeout", "5000", "--port-max", "1024",
                "-d", "dummy", "-r", "48000", "-p", str(self.period)]

    def xruns(self):
        return (self.folder / "server.log").read_text().count("XRun")

    def connections(self, port):
        return self.run("jack_lsp", "-c", port).stdout.split()[1:]


class Pulse(Server):
    """ALSA's `speaker` plays into a null sink, and `microphone` hears that."""
    probe = ["pactl", "info"]

    def command(self):
        return ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--realtime=no",
                "--high-priority=no", "--disable-shm", "-L", "module-null-sink sink_name=hall rate=48000 norewinds=1",
                "-L", f"module-native-protocol-unix socket={self.folder}/pulse.socket auth-anonymous=1"]
