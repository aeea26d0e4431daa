"""What `make install-lib` gives, and the examples of docs/library.md built against that."""
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
from cases import Case, tone_sinads
from patches import HERE, LIBRARY, RATE, TONE, Pd, tone
from real_time import RealTimeCase, noise
from stage import free_ports, run

CHECKOUT = HERE.parent.parent
WARNINGS = "-Wall -Wextra -Wconversion -pedantic -Werror"
LINKING = {"shared": "$(pkg-config --libs aoo-tilde) -Wl,-rpath,$(pkg-config --variable=libdir aoo-tilde)",
           "static": "$(pkg-config --static --libs aoo-tilde | sed 's/-laoo-tilde/-l:libaoo-tilde.a/')"}

CPP_PROGRAM = """#include <aoo_tilde.h>
int main()
{
    aoot_object *source = nullptr;
    double history = 0;
    if (aoot_source_create(&source, 48000, 2, 64) != AOOT_OK) return 1;
    aoot_get(source, AOOT_OPTION_HISTORY_MS, &history);
    aoot_destroy(source);
    return history == AOOT_AUTO ? 0 : 1;
}
"""


class CLibrary(Case):
    @classmethod
    def shell(cls, script):
        environment = {**os.environ, "PKG_CONFIG_PATH": str(cls.prefix / "lib/pkgconfig")}
        return subprocess.run(script, shell=True, cwd=cls.folder, env=environment, check=True, text=True,
                              stdout=subprocess.PIPE).stdout

    @classmethod
    def setUpClass(cls):
        cls.folder = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, cls.folder)
        cls.prefix = cls.folder / "prefix"

        # These come before any that the system has, and end the build if they are read.
        traps = LIBRARY.parent.parent / "without-pd/traps"
        traps.mkdir(parents=True, exist_ok=True)
        for name in ("m_pd.h", "m_imp.h", "g_canvas.h", "s_stuff.h"):
            (traps / name).write_text("#error the C library needs no Pd\n")
        subprocess.run(["make", "install-lib", f"PREFIX={cls.prefix}", f"BUILD={traps.parent}", "DESTDIR=",
                        "CFLAGS=-O0 -pipe", f"CPPFLAGS=-I{traps}", "PDLIBBUILDER_DIR=/nonexistent", "PDDIR=/nonexistent"],
                       cwd=CHECKOUT, env={**os.environ, "MAKEFLAGS": ""}, stdout=subprocess.DEVNULL, check=True)
        for name in ("sender", "receiver"):
            for kind, flags in LINKING.items():
                cls.shell(f"cc -std=c99 {WARNINGS} '{CHECKOUT}/docs/examples/{name}.c' -o {name}-{kind} "
                          f"$(pkg-config --cflags aoo-tilde) {flags}")

    def test_the_installed_files(self):
        files = {str(path.relative_to(self.prefix)) for path in self.prefix.rglob("*") if path.is_file()}
        self.assertEqual(files, {"include/aoo_tilde.h", "lib/libaoo-tilde.a", "lib/libaoo-tilde.so",
                                 "lib/libaoo-tilde.so.1", "lib/pkgconfig/aoo-tilde.pc", "bin/aoo", "share/man/man1/aoo.1"})
        version = self.shell("pkg-config --modversion aoo-tilde").strip()
        self.assertIn(f'#define AOOT_VERSION "{version}"', (self.prefix / "include/aoo_tilde.h").read_text())
        self.assertEqual(self.shell("env -i prefix/bin/aoo --version"), f"aoo {version}\n")
        self.assertIn("NODELETE", self.shell("readelf -d prefix/lib/libaoo-tilde.so"))
        self.assertIn("[libaoo-tilde.so.1]", self.shell("readelf -d sender-shared"))
        self.assertNotIn("libaoo-tilde", self.shell("readelf -d sender-static"))

    def test_both_libraries_export_the_functions_of_the_header_and_nothing_else(self):
        declared = set(re.findall(r"\b(aoot_\w+)\(", self.shell("cc -E -P prefix/include/aoo_tilde.h")))
        self.assertIn("aoot_client_send", declared)
        for listing in ("-D prefix/lib/libaoo-tilde.so", "-g prefix/lib/libaoo-tilde.a"):
            exported = re.findall(r"^\w+ \w (\S+)$", self.shell(f"nm --defined-only {listing}"), re.MULTILINE)
            self.assertEqual(set(exported), declared)

    def test_a_cpp_program_builds_and_runs(self):
        (self.folder / "program.cpp").write_text(CPP_PROGRAM)
        for standard in ("c++11", "c++20"):
            self.shell(f"${{CXX:-c++}} -std={standard} {WARNINGS} program.cpp -o program "
                       f"$(pkg-config --cflags aoo-tilde) {LINKING['shared']} && ./program")

    def play(self, pd, commands, seconds):
        """The examples live in the rig's simulated time too. Returns what each has printed."""
        pd.write_patch()
        printed = run([pd], seconds=seconds, programs=[["sh", "-c", f"cd '{self.folder}'; exec {command}"]
                                                       for command in commands])
        pd.read_log()
        self.assert_no_complaint(pd)
        return [text.decode() for text in printed]

    def test_pd_plays_the_sender_bit_for_bit(self):
        pd, (port,), signal = Pd(), free_ports(1), noise(2, 24)
        np.tile(signal, (2, 1)).tofile(self.folder / "noise")
        for n in range(len(LINKING)):
            pd.object(f"aoo_receive~ 2 {port} {n} 50", outs=2, first_channel=2 * n).at(0, "dynamic_resampling 0")
        printed = self.play(pd, [f"./sender-{kind} 127.0.0.1 {port} {n} <noise 2>&1" for n, kind in enumerate(LINKING)], 2.6)
        self.assertEqual(printed, [""] * len(LINKING))
        for n in range(len(LINKING)):
            RealTimeCase.assert_exact(self, pd.recording[:int(1.4 * RATE), 2 * n:2 * n + 2], signal, seconds=0.7)

    def test_the_receiver_plays_pd_and_ends_with_the_stream(self):
        pd, ports = Pd(signal=np.hstack([tone(), tone(1499)])), free_ports(len(LINKING))
        sender = pd.object("aoo_send~ 2", ins=2)
        sender.at(0.1, *(f"add 127.0.0.1 {port} 1" for port in ports), "start")
        sender.at(1.1, "stop")
        printed = self.play(pd, [f"./receiver-{kind} {port} 1 2>&1 >{kind}.raw" for kind, port in zip(LINKING, ports)], 1.5)
        self.assertEqual(printed, ["playing 127.0.0.1\n"] * len(LINKING))
        for kind in LINKING:
            heard = np.fromfile(self.folder / f"{kind}.raw", "<f4").reshape(-1, 2)
            sounding = np.flatnonzero(heard[:, 0])
            self.assertAlmostEqual((sounding[-1] - sounding[0]) / RATE, 1, delta=0.01)
            for channel, frequency in enumerate((TONE, 1499)):
                samples = heard[sounding[0] + RATE // 50:sounding[-1] - RATE // 50, channel]
                self.assertGreater(min(tone_sinads(samples, frequency, RATE)), 60)


if __name__ == "__main__":
    unittest.main()
