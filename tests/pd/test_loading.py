"""Every way in which Pd can find the library."""
import shutil
import subprocess
import tempfile
from pathlib import Path

from cases import Case
from patches import LIBRARY, Pd, class_names, has_multichannel, play, symbol, tone
from stage import free_ports

ON_PATH, PARENT_ON_PATH = ["-path", LIBRARY], ["-path", LIBRARY.parent]


class Loading(Case):
    def assert_works(self, flags, declare=None, sender="aoo_send~", receiver="aoo_receive~", first=()):
        """Both objects take one port, which they can only if they live in the same binary."""
        pd, (port,) = Pd(signal=tone(), flags=flags), free_ports(1)
        if declare:
            pd.lines.insert(0, f"#X declare {declare};")
        for name in first:
            pd.box(name)
        pd.object(f"{receiver} 1 {port} 1", outs=1)
        pd.object(f"{sender} 1 {port} 1", ins=1).at(0.05, f"add 127.0.0.1 {port} 1", "start")
        play(pd, seconds=0.4)
        self.assert_no_complaint(pd)
        self.assert_clean(pd, 0.15, 0.4)

    def test_lib_flag(self):
        self.assert_works([*ON_PATH, "-lib", "aoo~"])

    def test_lib_flag_finds_the_folder_of_that_name(self):
        self.assert_works([*PARENT_ON_PATH, "-lib", "aoo~"])

    def test_declare(self):
        self.assert_works([], declare=f"-path {symbol(LIBRARY)} -lib aoo~")

    def test_declare_in_the_users_externals_folder(self):
        home = Path(self.enter(tempfile.TemporaryDirectory()))
        shutil.copytree(LIBRARY, home / ".local/lib/pd/extra/aoo~")
        pd = Pd(flags=[], launcher=("env", f"HOME={home}"))
        pd.lines.insert(0, "#X declare -path aoo~ -lib aoo~;")
        asked = pd.object("aoo_send~").at(0.01, "format pcm")
        play(pd, seconds=0.05)
        self.assert_no_complaint(pd)
        self.assert_answer(asked, "format pcm 1 64 48000 4")

    def test_only_the_folder_on_the_path(self):
        self.assert_works(ON_PATH)

    def test_folder_as_prefix(self):
        self.assert_works(PARENT_ON_PATH, sender="aoo~/aoo_send~", receiver="aoo~/aoo_receive~")

    def test_prefix_after_lib_flag(self):
        self.assert_works([*ON_PATH, "-lib", "aoo~"], sender="aoo~/aoo_send~")

    def test_library_object_first(self):
        for name in ("aoo", "aoo~"):
            with self.subTest(name):
                self.assert_works(ON_PATH, first=[name])

    def test_any_object_can_be_the_first_without_lib_flag(self):
        pds = {name: Pd(flags=ON_PATH) for name in class_names()}
        for name, pd in pds.items():
            pd.box(name)
        play(*pds.values(), seconds=0.05)  # raises if one cannot be created
        self.assertLessEqual(set(pds), {path.stem for path in LIBRARY.glob("*.pd_linux")})

    def test_library_object_tells_of_multichannel(self):
        pd = Pd()
        steps = [pd.object(name).at(0.01 * n, "multichannel") for n, name in enumerate(("aoo", "aoo~"))]
        play(pd, seconds=0.05)
        for step in steps:
            self.assert_answer(step, f"multichannel {has_multichannel():d}")

    def test_library_object_counts_the_outputs(self):
        pd = Pd(outs=5)
        step = pd.object("aoo").at(0.01, "outputs")
        play(pd, seconds=0.05)
        self.assert_answer(step, "outputs 5")

    def test_each_binary_exports_only_its_setup_function(self):
        binaries = sorted(LIBRARY.glob("*.pd_linux"))
        self.assertIn(LIBRARY / "aoo~.pd_linux", binaries)
        for binary in binaries:
            table = subprocess.run(["nm", "-D", "--defined-only", "-j", binary], capture_output=True, text=True)
            self.assertEqual(table.stdout.split(), [binary.stem.replace("~", "_tilde") + "_setup"])
