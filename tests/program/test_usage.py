"""The command line of `aoo`, its manual page and its systemd unit."""
import os
import re
import socket
import subprocess
import tempfile
import unittest
from pathlib import Path

from programs import LIBRARY, aoo
from stage import free_ports

HERE = "127.0.0.1:9"  # nothing is sent: each of these fails before
MISUSES = {
    "": "command", "pl\033ay": "'pl?ay'", "send": "TARGET", "receive": "--port", "devices all": "'all'",
    f"send --key=hunter2 {HERE}": "'--key'", "receive --port": "--port", "receive --port --json": "--port",
    "receive --port 65536": "'65536'", "receive --port=9.5": "'9.5'", "receive --port 9 --latency nan": "'nan'",
    "receive --port 9 --latency 50-20": "'50-20'", "receive --port 9 --sync yes": "'yes'", "list --watch=1": "--watch",
    "receive --port 9 --jack --file a.wav": "--jack", "receive --port 9 --file - --json": "--json",
    "receive --port 9 --connect system": "--connect", "receive --port 9 --group band": "--server",
    "send 127.0.0.1": "'127.0.0.1'", "send ::1:9000": "'::1:9000'", "send [::1:9000": "'[::1:9000'",
    "send 127.0.0.1:0": "'127.0.0.1:0'", f"send {HERE}/x": f"'{HERE}/x'", "send rtp://127.0.0.1": "'rtp://127.0.0.1'",
    f"send {HERE}+127.0.0.2/7": f"'{HERE}+127.0.0.2/7'",
    "send @band": "--server", f"send --format mp3 {HERE}": "'mp3'", f"send --bitrate 64 {HERE}": "--bitrate",
    f"send --sdp a.sdp {HERE}": "--sdp", f"send --file a.wav --rate 8000 {HERE}": "--rate",
}


class Usage(unittest.TestCase):
    def assert_one_line(self, words, status, named, **more):
        with self.subTest(words):
            result = aoo(*words.split(), **more)
            self.assertEqual((result.returncode, result.stderr.count("\n")), (status, 1), result.stderr)
            self.assertIn(named, result.stderr)
            self.assertNotIn("hunter2", result.stderr)

    def test_the_version(self):
        self.assertRegex(aoo("--version").stdout, r"^aoo \d+\.\d+\.\d+\n$")

    def test_wrong_usage_is_one_line_that_names_it(self):
        for words, named in MISUSES.items():
            self.assert_one_line(words, 2, named)

    def test_a_wrong_file_or_port_is_one_line_that_names_it(self):
        port, = free_ports(1)
        with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as holder:
            holder.bind(("127.0.0.1", 0))
            taken = holder.getsockname()[1]
            Path(folder, "text.wav").write_text("not audio")
            for words, named in {f"send --file none.wav {HERE}": "none.wav: No such file", f"send --file text.wav {HERE}": "text.wav",
                                 f"send --file - {HERE}": "standard input", f"send --key-file none {HERE}": "none",
                                 f"receive --port {port} --file text.wav": "text.wav exists",
                                 f"receive --port {port} --file a.txt": "a.txt", f"receive --port {port} --file no/a.wav": "no/a.wav",
                                 f"receive --port {port} --file a.wav --allow everyone": "everyone",
                                 "receive --file a.wav none.sdp": "none.sdp", "receive --file a.wav text.wav": "text.wav",
                                 f"receive --port {taken} --file a.wav": str(taken)}.items():
                self.assert_one_line(words, 1, named, cwd=folder)
            self.assert_one_line(f"send --file text.wav {HERE}", 1, "AOO_KEY", env={"AOO_KEY": ""})
            self.assertEqual({path.name: path.read_text() for path in Path(folder).iterdir()}, {"text.wav": "not audio"})

    def test_each_command_has_help_and_the_manual_page_has_all_their_flags(self):
        page = subprocess.run(["man", "--warnings", "-l", f"{LIBRARY}/aoo.1"], capture_output=True, text=True,
                              env={**os.environ, "MANWIDTH": "200", "LC_ALL": "C"})
        self.assertEqual((page.returncode, page.stderr), (0, ""))
        commands = re.findall(r"^  (\w+)  ", aoo("--help").stdout, re.MULTILINE)
        self.assertLessEqual({"devices", "send", "receive", "list"}, set(commands))
        for command in commands:
            with self.subTest(command):
                result = aoo(command, "--help")
                self.assertEqual((result.returncode, result.stderr), (0, ""))
                self.assertIn(f"aoo {command}", result.stdout.partition("Examples:")[2])
                flags = re.findall(r"^  (--[\w-]+)", result.stdout, re.MULTILINE)
                self.assertEqual([flag for flag in flags if not re.search(rf"{flag}\b", page.stdout)], [])

    def test_the_units_command_is_accepted(self):
        unit = Path(LIBRARY, "aoo-receive.service").read_text()
        options, = re.findall(r'^Environment="AOO_OPTIONS=(.*)"', unit, re.MULTILINE)
        self.assertRegex(unit, r"\nExecStart=\S+/aoo receive \$AOO_OPTIONS\n")
        self.assertEqual(aoo("receive", *options.split(), "--help").returncode, 0)
