"""What Pd's own thread does to the objects, and they to it: overlap, priority and slow calls."""
import os
import subprocess
import tempfile
import time
from pathlib import Path

from cases import Case, Link
from patches import LIBRARY, Pd, play, tone
from stage import free_ports

TELLTALE = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <unistd.h>
int getifaddrs(void *list)
{
    if (gettid() == getpid()) write(2, "getifaddrs\\n", 11);
    return ((int (*)(void *))dlsym(RTLD_NEXT, "getifaddrs"))(list);
}
"""


def inside(pd, block, text):
    """The object in a subpatch of a subpatch with that [block~]. It hears `to-inner`."""
    link = "#X connect 0 0 2 0;" if "send" in text or "_pack" in text else "#X connect 2 0 3 0;"
    box = pd.subpatch("outer", [
        "#X obj 0 0 inlet~;", "#N canvas 0 0 400 300 inner 0;", "#X obj 0 0 inlet~;", "#X obj 99 0 receive to-inner;",
        f"#X obj 0 30 {text};", "#X obj 0 60 outlet~;", link, "#X connect 1 0 2 0;", "#X restore 0 30 pd inner;",
        "#X obj 0 60 outlet~;", "#X obj 99 0 receive to-block;", f"#X obj 99 30 {block};",
        "#X connect 0 0 1 0;", "#X connect 1 0 2 0;", "#X connect 3 0 4 0;"])
    pd.record(pd.box("adc~ 1").to(box))


class Overlap(Case):
    def test_a_receiver_is_silent_while_blocks_overlap(self):
        near, far, (port,) = Pd(signal=tone()), Pd(), free_ports(1)
        near.object("aoo_send~ 1", ins=1).at(0.05, f"add 127.0.0.1 {port} 1", "start")
        inside(far, "block~ 1024 4", f"aoo_receive~ 1 {port} 1 60")
        far.at(0.3, "pd dsp 0", "pd dsp 1")
        upsampled = far.at(0.4, "to-block set 256 1 4")
        again = far.at(0.9, "to-block set 256 2 1")
        play(near, far, seconds=1.1)
        self.assert_silent(far, 0, 0.4)
        self.assert_error(far.window[:-1], "overlap of 4", "silent")
        self.assertEqual(upsampled.window, [])
        self.assertGreater(abs(far.recording[int(far.frame_at(0.7)):int(far.frame_at(0.9))]).max(), 0.4)
        self.assert_error(again.window, "overlap of 2")
        self.assert_silent(far, 0.95, 1.1)

    def test_a_sender_sends_nothing(self):
        link = Link()
        inside(link.near, "block~ 1024 4", "aoo_send~ 1")
        link.near.at(0.05, f"to-inner add {link.sink}", "to-inner start")
        link.play(0.4)
        self.assert_error(link.near.window, "aoo_send~", "overlap of 4")
        self.assertFalse(link.far.recording.any())

    def test_so_it_is_for_packets_as_lists(self):
        for text in ("aoo_pack~ 1", "aoo_unpack~ 1"):
            inside(pd := Pd(), "block~ 128 2", text)
            play(pd, seconds=0.05)
            self.assert_error(pd.window, text.split()[0], "overlap of 2")


class RealPd(Case):
    def start(self, text, *messages, **environment):
        patch = Path(self.enter(tempfile.TemporaryDirectory())) / "patch.pd"
        patch.write_text(f"#N canvas 0 0 400 300 12;\n#X obj 0 0 receive it;\n#X obj 0 30 {text};\n#X connect 0 0 1 0;\n")
        pd = self.enter(subprocess.Popen(
            ["pd", "-nogui", "-noprefs", "-nosound", "-nomidi", "-nrt", "-path", LIBRARY, "-lib", "aoo~", "-open", patch,
             *(word for text in messages for word in ("-send", text))],
            stderr=subprocess.PIPE, text=True, env={**os.environ, **environment}))
        self.addCleanup(pd.kill)
        return pd

    def test_an_address_does_not_make_it_list_the_interfaces(self):
        telltale = Path(self.enter(tempfile.TemporaryDirectory())) / "telltale.so"
        subprocess.run(["cc", "-w", "-shared", "-fPIC", "-xc", "-", "-o", telltale, "-ldl"], input=TELLTALE, text=True, check=True)
        for text, messages in (("aoo_receive~", "gain 127.0.0.3 9000 1 0.5, route 127.0.0.7 9000 1 0, allow 127.0.0.3"),
                               ("aoo_send~", "add 127.0.0.3 9 1 0, active 127.0.0.3 9 1 0, remove 127.0.0.3 9 1")):
            pd = self.start(text, f"it {messages}", "pd quit", LD_PRELOAD=str(telltale))
            self.assertEqual(pd.communicate(timeout=20)[1], "")

    def test_the_thread_of_a_port_follows_its_priority(self):
        pd = self.start("aoo_send~")

        def wait_for(policy, priority):
            for _ in range(500):
                ports = [int(task.name) for task in Path(f"/proc/{pd.pid}/task").iterdir()
                         if (task / "comm").read_text() == "aoo~ port\n"]
                found = [(os.sched_getscheduler(port), os.sched_getparam(port).sched_priority) for port in ports]
                if found == [(policy, priority)]:
                    return
                time.sleep(0.02)
            self.fail(f"{found}, not {policy, priority}")

        wait_for(os.sched_getscheduler(0), 0)
        for policy, own, ports in ((os.SCHED_FIFO, 6, 5), (os.SCHED_RR, 3, 2), (os.SCHED_OTHER, 0, 0)):
            try:
                os.sched_setscheduler(pd.pid, policy, os.sched_param(own))
            except PermissionError:
                self.skipTest("real-time priority is not permitted here")
            wait_for(policy, ports)
