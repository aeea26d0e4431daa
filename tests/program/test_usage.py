"""The command line of `aoo`."""
import unittest

from programs import Program, aoo, simulate


class Usage(unittest.TestCase):
    def test_the_version(self):
        program = Program(["--version"])
        simulate([program], seconds=0.1)
        self.assertEqual(program.status, 0)
        self.assertRegex(program.out.decode(), r"^aoo \d+\.\d+\.\d+\n$")

    def test_an_unknown_command_is_one_line(self):
        result = aoo("pl\033ay")
        self.assertEqual((result.returncode, result.stdout), (2, ""))
        self.assertEqual(result.stderr, "aoo: unknown command 'pl?ay'; 'aoo --help' lists them\n")
