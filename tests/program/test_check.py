"""`aoo check`: what it reports, how it fails, and whom its listener serves."""
import select
import socket
import struct
import threading
import time
import unittest

from advice_trials import TRIALS, Trial, follow, outward, run_check
from programs import LIBRARY, Program, Running, aoo, simulate
from stage import NetPath, free_ports

CHECK_ID = 25451


class Advice(unittest.TestCase):
    def check(self, trial, seconds, status=0):
        checker, listener = run_check(trial, seconds)
        self.assertEqual((checker.status, listener.status), (status, 0), checker.err)
        return outward(checker, "measured")[0], outward(checker, "advice")[0]

    def test_a_clean_path_plays_at_a_low_latency_though_the_clocks_drift(self):
        measured, advice = self.check(TRIALS["clean"], 6)
        self.assertEqual((measured["loss_percent"], measured["stalls"], measured["mtu_is_limited"]), (0, 0, False))
        self.assertAlmostEqual(measured["jitter_ms"], 1, delta=0.15)
        self.assertAlmostEqual(measured["drift_ppm"], -150, delta=15)
        self.assertLess(measured["most_queue_ms"], 0.2)
        self.assertEqual(sum(each["packets"] for each in measured["histogram"]), measured["packets"])
        self.assertEqual((advice["quick"], advice["doubt"]), (None, "rare_stalls"))
        self.assertLessEqual(advice["safe"]["latency_ms"], 4)
        self.assertEqual(follow(LIBRARY, TRIALS["clean"], advice["safe"], 4), 0)

    def test_stalls_are_covered_or_give_the_gaps_foretold(self):
        trial = TRIALS["regular"]
        measured, advice = self.check(trial, 24)
        self.assertEqual(measured["stalls"], 2)
        self.assertAlmostEqual(measured["longest_stall_ms"], 150, delta=3)
        self.assertTrue(advice["quick"]["is_playable"])
        for setting in advice["safe"], advice["quick"]:
            self.assertAlmostEqual(follow(LIBRARY, trial, setting, 12), setting["gaps_per_minute"], delta=0.1)

    def test_bursts_of_loss_on_a_long_path_give_the_gaps_foretold(self):
        trial = TRIALS["bursty-far"]
        measured, advice = self.check(trial, 15)
        self.assertAlmostEqual(measured["loss_percent"], 3, delta=1)
        self.assertAlmostEqual(measured["mean_burst_packets"], 4, delta=1)
        self.assertEqual(follow(LIBRARY, trial, advice["safe"], 10), 0)
        ratio = follow(LIBRARY, trial, advice["quick"], 15) / advice["quick"]["gaps_per_minute"]
        self.assertTrue(0.5 < ratio < 2, ratio)

    def test_a_narrow_link_gets_a_codec_that_fits(self):
        trial = TRIALS["narrow"]
        _, advice = self.check(trial, 3, status=6)
        self.assertAlmostEqual(advice["link_kbits"], 1000, delta=40)
        self.assertEqual(advice["safe"]["format"], "opus")
        self.assertEqual(follow(LIBRARY, trial, advice["safe"], 4), 0)

    def test_a_small_mtu_is_found_and_is_no_loss(self):
        measured, advice = self.check(TRIALS["small-mtu"], 2)
        self.assertTrue(measured["mtu_is_limited"] and 820 <= measured["mtu_bytes"] <= 900, measured)
        self.assertEqual(measured["loss_percent"], 0)
        self.assertIn(f"--packet-size {measured['mtu_bytes'] - 28}", advice["safe"]["send_flags"])

    def test_the_words_are_plain_where_there_is_no_terminal(self):
        checker, _ = run_check(Trial("lossy", dict(loss=0.02)), 2, words=())
        text = checker.out.decode("ascii")
        for pattern in (r"loss +[12]\.\d+ %", r"0 to 0.5 ms +\d+ \|#+\n", r"lost +\d+ \|#+\n", r"\[aoo_receive~\] +latency \d+\n",
                        r"aoo receive +--latency \d+\n", "too short"):
            self.assertRegex(text, pattern)


class Ends(unittest.TestCase):
    def setUp(self):
        self.port, = free_ports(1)

    def listener(self, *words, **more):
        return Program(["check", "--listen", self.port, "--json", *words], **more)

    def checker(self, *words, begin=0.1, **more):
        return Program(["check", f"127.0.0.1:{self.port}", "--json", "--format", "pcm16", "--block", 480, "--channels", 1,
                        "--seconds", 2, *words], begin=begin, **more)

    def assert_fails(self, program, status, cause):
        self.assertEqual((program.status, [event["cause"] for event in program.events("failed")]), (status, [cause]), program.err)

    def test_one_check_after_another_and_each_failure_has_its_status(self):
        key = {"AOO_KEY": "secret"}
        listener = self.listener(env=key, signals=[(22, "TERM")])
        first, busy, second = (self.checker(env=key, begin=begin) for begin in (0.1, 2, 11))
        keyless, wrong = self.checker(), self.checker(env={"AOO_KEY": "other"})
        with socket.socket(type=socket.SOCK_DGRAM) as deaf:
            deaf.bind(("127.0.0.1", 0))
            alone = Program(["check", f"127.0.0.1:{deaf.getsockname()[1]}", "--json"])
            simulate([listener, first, busy, second, keyless, wrong, alone], seconds=23)
        self.assertEqual([program.status for program in (listener, first, second)], [0, 0, 0], first.err + second.err)
        self.assertEqual(len({event["checker"] for event in listener.events("checked")}), 2)
        self.assert_fails(busy, 1, "busy")
        self.assert_fails(keyless, 4, "other_key")
        self.assert_fails(wrong, 4, "other_key")
        self.assert_fails(alone, 3, "no_answer")

    def test_a_listener_is_silent_to_those_whom_it_does_not_allow(self):
        listener, checker = self.listener("--allow", "192.0.2.1", signals=[(8, "INT")]), self.checker()
        simulate([listener, checker], seconds=9)
        self.assert_fails(checker, 3, "no_answer")
        self.assertEqual(listener.err.count("--allow does not list it"), 1, listener.err)

    def test_a_listener_tells_when_its_answers_are_blocked(self):
        listener, checker = self.listener("--once"), self.checker("--allow", "192.0.2.1")
        simulate([listener, checker], seconds=12)
        self.assertEqual((listener.status, len(listener.events("one_way"))), (5, 1))

    def test_a_signal_ends_the_load_and_the_rest_is_reported(self):
        listener, checker = self.listener("--once"), self.checker("--seconds", 500, signals=[(9, "INT")])
        simulate([listener, checker], seconds=12)
        self.assertEqual((checker.status, listener.status, len(checker.events("advice"))), (0, 0, 2))
        for measured in checker.events("measured"):
            self.assertEqual((round(measured["seconds"]), measured["loss_percent"]), (4, 0))

    def test_both_ends_give_up_when_the_path_dies(self):
        via, = free_ports(1)
        listener, checker = self.listener("--once"), Program(["check", f"127.0.0.1:{via}", "--json", "--format", "opus"], begin=0.1)
        simulate([listener, checker], paths=[NetPath(via, self.port, change_at=6, outage_seconds=99)], seconds=33)
        self.assertEqual((listener.status, len(listener.events("abandoned"))), (3, 1))
        self.assert_fails(checker, 3, "no_answer")

    def test_wrong_usage_is_one_line(self):
        for words, name in ((["--channels", 0, "localhost:1"], "--channels"), (["--listen", "--seconds", 5], "--seconds"),
                            (["localhost:x"], "localhost:x"), ([], "HOST:PORT"), (["--bitrate", 64, "localhost:1"], "--bitrate"),
                            (["--channels", 256, "--seconds", 600, "localhost:1"], "--seconds")):
            result = aoo("check", *words)
            self.assertEqual((result.returncode, result.stderr.count("\n")), (2, 1), result.stderr)
            self.assertIn(name, result.stderr)


def invitation(token, message):
    address = f"/AoO/{CHECK_ID}/invite".encode().ljust(20, b"\0")
    return address + b",iiib\0\0\0" + struct.pack(">4i", CHECK_ID, token, 0, len(message)) + message


class OnTheRealClock(unittest.TestCase):
    def setUp(self):
        self.port, = free_ports(1)
        self.listener = self.enterContext(Running("check", "--listen", "--port", self.port, "--json"))
        self.listener.wait_for("listening")
        self.socket = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        self.socket.bind(("127.0.0.1", 0))

    def test_an_address_that_does_not_echo_the_token_gets_no_stream(self):
        load = (0, 64, 64, 48000, 4, 0, 0)
        hello, run = struct.pack(">4BQ", 1, 0, 0, 0, 0), struct.pack(">4BQ15f", 1, 3, 0, 0, 12345, 600, *load, *load)
        sent = 0
        for token, message in enumerate((hello, run)):
            sent += self.socket.sendto(invitation(token, message.ljust(364, b"\0")), ("127.0.0.1", self.port))
            time.sleep(0.1)
        self.listener.wait_for("one_way")
        answers = []
        while select.select([self.socket], [], [], 0.2)[0] and len(answers) < 100:
            answers.append(self.socket.recv(4096))
        self.assertEqual({answer.split(b"\0")[0].split(b"/")[-1] for answer in answers}, {b"verdict", b"invite"})
        self.assertLess(sum(map(len, answers)), 3 * sent)
        self.assertEqual(self.listener.events("checking"), [])

    def test_a_stream_that_passes_only_one_way(self):
        ended, listener, checkers = threading.Event(), ("127.0.0.1", self.port), []

        def relay():
            while not ended.is_set():
                if select.select([self.socket], [], [], 0.1)[0]:
                    packet, sender = self.socket.recvfrom(4096)
                    if sender != listener:
                        checkers[:] = [sender]
                        self.socket.sendto(packet, listener)
                    elif b"/data" not in packet[:20]:
                        self.socket.sendto(packet, checkers[0])

        thread = threading.Thread(target=relay)
        thread.start()
        try:
            result = aoo("check", f"127.0.0.1:{self.socket.getsockname()[1]}", "--seconds", 2, "--format", "opus")
        finally:
            ended.set()
            thread.join()
        self.assertEqual(result.returncode, 5, result.stderr)
        self.assertIn("from there to here", result.stderr)


if __name__ == "__main__":
    unittest.main()
