"""Numbers in keys, passwords and names."""
from cases import Case, Link
from ensemble import click
from lan import Lan
from patches import LIBRARY, Pd, play
from stage import free_ports

ADVICE = "put a letter before the digits", "symbol box"


def typed(pd, text, target, template):
    """As a symbol box hands on what was typed into it."""
    digits = pd.box("list tosymbol")
    digits.to(pd.box("symbol")).to(pd.box(template, "msg")).to(target)
    return digits.at(0.02, "list " + " ".join(str(byte) for byte in text.encode()))


class Numbers(Case):
    def test_a_number_in_a_key_is_an_error_that_does_not_show_it(self):
        pd = Pd(dsp=False)
        boxes = [pd.box(name) for name in ("aoo_send~", "aoo_receive~", "aoo_pack~")]
        cases = [("12345678", "first 6 digits"), ("open 3.1415926", "first 6 digits"), ("1e+06", "first 6 digits"),
                 ("007", "007 as 7"), ("1.50", "1.50 as 1.5"), ("1e5", "1e5 as 100000"), ("room 42 43", "may be lost")]
        steps = [boxes[n % 3].at(0.01 * (n + 1), f"key {key}") for n, (key, _) in enumerate(cases)]
        whole = boxes[0].at(0.1, "key pin12345678", r"key room\ 007")
        play(pd, seconds=0.15)
        for step, (key, loss) in zip(steps, cases):
            with self.subTest(key):
                self.assert_error(step.window, "key:", loss, *ADVICE)
                self.assertNotRegex(step.window[0], "2345|1415|42")
        self.assertEqual(whole.window, [])

    def test_such_a_key_stays_what_it_was(self):
        """Released versions write a number as printf's %g does."""
        for number, text in (("12345678", "1.23457e+07"), ("007", "7")):
            with self.subTest(number):
                link = Link().start(f"key {number}")
                typed(link.far, text, link.receiver, "key $1")
                self.assert_clean(link.play(0.6).far, 0.4, 0.6)

    def test_a_symbol_keeps_every_digit(self):
        link = Link().start()
        typed(link.near, "12345678", link.sender, "key $1")
        typed(link.far, "12345699", link.receiver, "key $1")
        link.play(0.6)
        self.assertFalse(link.far.recording.any())
        self.assert_error(link.far.window, "another key")
        self.assert_no_complaint(link.near)

    def test_the_key_field_of_a_ready_patch_gives_no_number(self):
        pd = Pd(self.enter(Lan()).host(), dsp=False)
        pd.open(LIBRARY / "aoo_ensemble.pd")
        field = pd.box("list fromsymbol").watch()
        for dollar_zero in range(1000, 1030):
            pd.box(f"receive {dollar_zero}-key").to(field)
        pd.at(0.1, "pd-aoo_ensemble.pd vis 1", *click(760, 435, "0012345678\n"))
        play(pd, seconds=0.3)
        self.assertEqual(bytes(map(int, field.events()[-1].atoms)), b"0012345678")
        self.assert_no_complaint(pd)

    def test_names_and_passwords(self):
        pd = Pd(dsp=False)
        name, server, client = pd.box("aoo_ensemble_name").watch(), pd.box("aoo_server"), pd.box(f"aoo_client {free_ports(1)[0]}")
        plain = name.at(0.01, "list Stage 1 5.1", "internet localhost 7078 2024")
        cases = [(name, "list take 20241224", "2.02412e+07"),
                 (name, "internet localhost 7078 123456789", "the group is a number"),
                 (name, "internet localhost 7078 band 0042", "the group's password is a number"),
                 (name, "internet localhost 7078 band - 123456789", "first 8 digits"),
                 (server, "password 1234", "expected a symbol"),
                 (client, "group_join band 1234 bob", "the group's password is a number")]
        steps = [box.at(0.02 + 0.01 * n, text) for n, (box, text, _) in enumerate(cases)]
        play(pd, seconds=0.1)
        self.assertEqual((plain.window, str(plain.events[0])), ([], "@Stage+1+5.1"))
        for step, (_, text, words) in zip(steps, cases):
            with self.subTest(text):
                self.assert_error(step.window, words, *ADVICE)
