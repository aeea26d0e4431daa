"""The structure of the source tree, as docs/architecture.md describes it. Each test lists all offences.

The calls between files are read from the objects of the built library, in $BUILD/lib. OBJECTS=DIR
names another folder of objects. The other tests need no build."""
import functools
import os
import platform
import re
import shlex
import subprocess
import tempfile
import unittest
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
OBJECTS = ROOT / os.environ.get("OBJECTS", f"{os.environ.get('BUILD', 'build')}/lib")
INCLUDE_PATH = ("aoo~", "aoo~/include")

# From the top down. A layer may include itself and those on later lines.
LAYOUT = """aoo_send~ aoo_receive~
            pd program
            api
            include
            ensemble
            node
            os
            peers
            stream
            dialect
            wire
            spatial
            codec
            dsp
            time
            base"""
DEPTH = {layer: depth for depth, line in enumerate(LAYOUT.splitlines()) for layer in line.split()}
PD_LAYERS = {"aoo_send~", "aoo_receive~", "pd"}
OS_USERS = {"api", "node", "os", "program"}
OS_HEADERS_FOR_PD = {"aoo~/os/linkage.h", "aoo~/os/file.h"}  # each through one header of pd/

# The Pd objects that are built on the public API, and so show that it is whole.
API_USERS = ("aoo_send~/", "aoo_receive~/", "aoo~/pd/streaming/", "aoo~/pd/rendezvous/client_")
PD_PLATFORM, PUBLIC_HEADER = "aoo~/pd/platform.h", "aoo~/include/aoo_tilde.h"

OTHER_CPU = "_ssse3.h" if platform.machine() in ("aarch64", "arm64") else "_neon.h"
FOR_ANOTHER_SYSTEM = re.compile(f"/os/windows/|{OTHER_CPU}$")
NOT_ALWAYS_AN_OBJECT = re.compile(r"/pd/stub\.c$|/wrapped_\w+\.c$")

FILES = sorted(str(path.relative_to(ROOT)) for folder in ("aoo~", "aoo_send~", "aoo_receive~")
               for path in (ROOT / folder).rglob("*.[ch]"))
HEADERS = [file for file in FILES if file.endswith(".h") and not FOR_ANOTHER_SYSTEM.search(file)]
SOURCES = [file for file in FILES if file.endswith(".c") and not FOR_ANOTHER_SYSTEM.search(file)]


def layer_of(file):
    parts = Path(file).parts
    if parts[0] != "aoo~":
        return parts[0]
    return parts[1] if len(parts) > 2 else "pd"  # aoo~/aoo~.c is the entry point for Pd


@functools.cache
def text_of(file):
    return (ROOT / file).read_text(encoding="utf-8")


def code_of(file):
    """Without comments and literals, but with the same line numbers."""
    return re.sub(r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""",
                  lambda match: " " + "\n" * match[0].count("\n"), text_of(file), flags=re.DOTALL)


def included_names(file):
    return re.findall(r'^\s*#\s*include\s*["<](.+?)[">]', text_of(file), re.MULTILINE)


@functools.cache
def includes_of(file):
    """Those of our own files that it includes directly."""
    def resolve(name):
        paths = (os.path.normpath(f"{folder}/{name}") for folder in (os.path.dirname(file), *INCLUDE_PATH, "."))
        return next((path for path in paths if path in FILES), None)

    return list(filter(None, map(resolve, included_names(file))))


def every_include():
    return [(file, header) for file in FILES for header in includes_of(file)]


def routes_from(start, successors):
    """For all that can be reached from `start`, a shortest route there. `start` is among them only if
    it lies on a circle."""
    routes, queue = {}, [[start]]
    for route in queue:
        for node in successors(route[-1]):
            if node not in routes:
                routes[node] = [*route, node]
                queue.append(routes[node])
    return routes


def circles(nodes, successors):
    """The groups of nodes in which each can be reached from each."""
    reach = {node: routes_from(node, successors) for node in nodes}
    return sorted({tuple(sorted(other for other in reach[node] if node in reach[other]))
                   for node in nodes if node in reach[node]})


def compiler_errors(units):
    """Each unit is a list of headers, which are included into an otherwise empty file."""
    pd = os.environ.get("PDINCLUDEDIR") or (os.environ["PDDIR"] + "/src" if "PDDIR" in os.environ else "/usr/include/pd")
    command = [*shlex.split(os.environ.get("CC", "cc")), "-fsyntax-only", "-std=c11", "-Werror", "-Wredundant-decls",
               "-DPD", "-isystem", pd, *(f"-I{folder}" for folder in (*INCLUDE_PATH, "."))]

    def errors_of(headers):
        with tempfile.NamedTemporaryFile("w", suffix=".c") as unit:
            unit.writelines(f'#include "{header}"\n' for header in headers)
            unit.flush()
            result = subprocess.run([*command, unit.name], cwd=ROOT, capture_output=True, text=True,
                                    env={**os.environ, "LC_ALL": "C"})
        lines = re.findall(r".*(?:error:|note: (?:previous|originally|this is the location)).*", result.stderr)
        return [] if result.returncode == 0 else lines or [result.stderr]

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(errors_of, units))


@functools.cache
def objects():
    """By source file. Newer versions of pd-lib-builder put the platform before the `.o`."""
    def candidates(source):
        return (OBJECTS / source).parent.glob(f"{Path(source).stem}.*o")

    return {source: max(found, key=os.path.getmtime) for source in SOURCES if (found := list(candidates(source)))}


@functools.cache
def symbol_uses():
    """uses[a][b] lists the functions and data that file a takes from file b."""
    source_of = {str(path): source for source, path in objects().items()}
    listing = subprocess.run(["nm", "-A", "-P", "-g", *source_of], check=True, capture_output=True, text=True).stdout
    symbols = [(source_of[path], name, kind) for path, name, kind in re.findall(r"(.*): (\S+) (\w)", listing)]
    owner = {name: source for source, name, kind in symbols if kind != "U" and kind.isupper() and name != "main"}
    uses = {source: defaultdict(list) for source in objects()}
    for source, name, kind in symbols:
        if kind == "U" and name in owner:
            uses[source][owner[name]].append(name)
    return uses


def api_users(uses):
    """Their sources, and those in the Pd folders that they call, directly or not."""
    def callees(source):
        return [callee for callee in uses[source] if layer_of(callee) in PD_LAYERS]

    own = [source for source in uses if source.startswith(API_USERS)]
    return sorted({*own, *(callee for source in own for callee in routes_from(source, callees))})


def enumerators(tag):
    body, = (match[1] for file in HEADERS if (match := re.search(rf"enum {tag} {{(.*?)}}", code_of(file), re.DOTALL)))
    return {name for name in re.findall(r"[A-Z]\w+", body) if not name.endswith("_COUNT")}


class Structure(unittest.TestCase):
    def assert_none(self, offences):
        if offences := list(offences):
            self.fail("\n  ".join(["", *offences]))

    def test_each_header_compiles_alone(self):
        errors = compiler_errors([header] for header in HEADERS)
        self.assert_none(f"{header} alone: {lines[0]}" for header, lines in zip(HEADERS, errors) if lines)

    def test_all_headers_compile_together(self):
        # os/platform.h chooses the system's features, which must precede the first system header.
        self.assert_none(*compiler_errors([["aoo~/os/platform.h", *HEADERS]]))

    def test_no_headers_include_each_other(self):
        self.assert_none("these include each other: " + ", ".join(group) for group in circles(FILES, includes_of))

    def test_each_folder_has_a_place_in_the_layout(self):
        self.assert_none(f"{layer}/ is not in LAYOUT" for layer in sorted(set(map(layer_of, FILES)) - set(DEPTH)))

    def test_includes_point_down(self):
        def points_down(upper, lower):
            return upper == lower or DEPTH.get(upper, -1) < DEPTH.get(lower, -1)

        self.assert_none(f"{file} includes {header}, but {layer_of(header)}/ is not below {layer_of(file)}/"
                         for file, header in every_include() if not points_down(layer_of(file), layer_of(header)))

    def test_the_public_header_includes_nothing_of_ours(self):
        self.assert_none(f"{file} includes {header}" for file, header in every_include()
                         if layer_of(file) == "include" and layer_of(header) != "include")

    def test_the_program_uses_the_public_api_alone(self):
        self.assert_none(f"{file} includes {header}" for file, header in every_include() if file.startswith("aoo~/program/aoo/")
                         and not header.startswith(("aoo~/program/aoo/", "aoo~/include/", "aoo~/os/")))

    def test_the_core_does_not_use_os(self):
        uses = [(file, header) for file, header in every_include()
                if layer_of(header) == "os" and layer_of(file) not in OS_USERS]

        def is_allowed(file, header):
            others = [other for other, same in uses if same == header and other != file and layer_of(other) == "pd"]
            return layer_of(file) == "pd" and header in OS_HEADERS_FOR_PD and file.endswith(".h") and not others

        self.assert_none(f"{file} includes {header}" + (", which only one header of pd/ may" * (header in OS_HEADERS_FOR_PD))
                         for file, header in uses if not is_allowed(file, header))

    def test_only_the_pd_folders_see_pd(self):
        self.assert_none(f"{file} includes {name}" for file in FILES if layer_of(file) not in PD_LAYERS
                         for name in included_names(file) if Path(name).name in ("m_pd.h", "m_imp.h", "g_canvas.h", "s_stuff.h"))

    def test_audio_and_network_meet_only_in_shared(self):
        def side_of(file):
            match = re.match(r"aoo~/stream/(?:source|sink)/(audio|network|shared)/", file)
            return match and match[1]

        folders = [f"aoo~/stream/{end}/{side}/" for end in ("source", "sink") for side in ("audio", "network", "shared")]
        offences = [f"{folder} holds no files" for folder in folders if not any(file.startswith(folder) for file in FILES)]
        for file in filter(side_of, FILES):
            # Only through headers outside the three folders: those inside answer for themselves.
            routes = routes_from(file, lambda at, file=file: includes_of(at) if at == file or not side_of(at) else [])
            offences += [" includes ".join(route) for header, route in routes.items()
                         if side_of(header) not in (None, "shared", side_of(file))]
        self.assert_none(offences)

    def test_the_engine_names_no_codec_or_dialect(self):
        """Comments and texts for the user may."""
        constants = enumerators("codec") | enumerators("dialect_id")
        particular = re.compile(r"(?<![a-z0-9])(pcm|opus|aoo1|aoo2|rtp|rtcp)(?![a-z0-9])", re.IGNORECASE)
        offences = []
        for file in (file for file in FILES if layer_of(file) == "stream"):
            offences += [f"{file} includes {header}" for header in includes_of(file)
                         if re.match(r"aoo~/(wire|dialect)/\w+/", header) or particular.search(header)]
            offences += [f"{file}:{number} names {name}" for number, line in enumerate(code_of(file).splitlines(), 1)
                         for name in re.findall(r"[A-Za-z_]\w*", line) if name in constants or particular.search(name)]
        self.assert_none(offences)

    def test_each_source_has_a_current_object(self):
        """Or the test below would miss its calls."""
        def is_current(source):
            return source in objects() and os.path.getmtime(objects()[source]) >= os.path.getmtime(ROOT / source)

        self.assertTrue(objects(), f"there are no objects in {OBJECTS}: run make")
        self.assert_none(f"{source} has no current object in {OBJECTS}" for source in SOURCES
                         if not is_current(source) and not NOT_ALWAYS_AN_OBJECT.search(source))

    def test_no_files_call_each_other(self):
        self.assertTrue(objects(), f"there are no objects in {OBJECTS}: run make")
        uses, offences = symbol_uses(), []
        for group in circles(uses, uses.get):
            offences.append(f"a circle of {len(group)} files:")
            offences += [f"  {caller} -> {callee}: {', '.join(uses[caller][callee])}"
                         for caller in group for callee in group if callee in uses[caller]]
        self.assert_none(offences)

    def test_the_streaming_objects_call_only_the_public_api(self):
        uses = symbol_uses()
        users = api_users(uses)
        self.assertEqual([start for start in API_USERS if not any(user.startswith(start) for user in users)], [])
        helpers = {name for header in OS_HEADERS_FOR_PD for name in re.findall(r"(\w+)\(", code_of(header))}
        self.assert_none(f"{user} takes {name} from {callee}" for user in users
                         for callee, names in uses[user].items() if layer_of(callee) not in PD_LAYERS
                         for name in names if not name.startswith("aoot_") and name not in helpers)

    def test_the_streaming_objects_include_only_the_public_header(self):
        def own_includes(file):
            return includes_of(file) if layer_of(file) in PD_LAYERS and file != PD_PLATFORM else []

        self.assert_none(" includes ".join(route) for user in api_users(symbol_uses())
                         for header, route in routes_from(user, own_includes).items()
                         if layer_of(header) not in PD_LAYERS and header != PUBLIC_HEADER)


if __name__ == "__main__":
    unittest.main()
