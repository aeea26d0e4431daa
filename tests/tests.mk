# Tests, benchmarks, the demo and lint. The top Makefile runs this, from the top folder.

root = .
include aoo~/sources.mk
MAKEFLAGS += --no-builtin-rules
.DELETE_ON_ERROR:
.SECONDARY:

rig.checks = exact studio convert alias drift shortest resend opus reboot-receiver reboot-sender \
             xrun-sender xrun-receiver clock-step reroute notes gate ensemble dome automatic \
             conceal fec narrow fast-sink slow-source wrong-rate rate-step late-sink late-source \
             blackout sync-queue auto-queue auto-loss auto-regular auto-bounded wifi small-mtu \
             two-paths music

# Seconds that one test program may take.
TIMEOUT = 300

out = $(BUILD)/tests
only = $(if $(ONLY),$(filter $(addsuffix %,$(ONLY)),$1),$1)
under = $(sort $(shell find $1 -name '$2' 2>/dev/null))

#### Flavours: the core is compiled once for each, into $(out)/<flavour>/.

flavours = asan portable tsan plain fast fuzz aarch64
asan.flags = -O2 -fno-omit-frame-pointer -fsanitize=address,undefined,float-cast-overflow \
             -fno-sanitize-recover=all
portable.flags = $(asan.flags) -DAOO_PORTABLE
tsan.flags = -O1 -fsanitize=thread
plain.flags = -O2
fast.flags = -O3
fuzz.flags = -O1 -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all
aarch64.flags = -O3 -static

test.flags = $(language.flags) $(warning.flags) -Itests
cc = $(CC)
libs = -lcmocka $(opus.libs) $(sodium.libs) -llo -lsamplerate -lsoxr -ldl -lm
archived = $(call find,tests/support/*.c) $(core.sources)

# For tests/unit/program/: the program's parts, as they are without PortAudio and libsndfile.
asan.archived = $(archived) $(filter-out %/main.c,$(aoo.sources))
plain.archived = $(asan.archived)

# Only os/ knows of AOO_PORTABLE, so the rest is shared.
portable.archived = $(filter aoo~/os/%,$(core.sources))
portable.base = $(out)/asan/common.a

fuzz.cc = clang
fuzz.archived = $(core.sources) $(filter-out %_fuzz.c,$(call find,tests/fuzz/*.c)) \
                $(call find,tests/support/*.c)

aarch64.cc = aarch64-linux-gnu-gcc
aarch64.libs = -lm
aarch64.archived = $(filter aoo~/dsp/% aoo~/base/%,$(core.sources))

# $(call of,FLAVOUR,NAME): the flavour's own setting, or else the common one.
of = $(or $($1.$2),$($2))
compiler = $(call of,$1,cc) -g1 $(test.flags) $($1.flags)

define flavour-rules
$(out)/$1/%.o: %.c $(out)/$1/flags
	@mkdir -p $$(@D)
	$$(quiet)$(call compiler,$1) -MMD -MP -c -o $$@ $$<

$(out)/$1/common.a: $(patsubst %.c,$(out)/$1/%.o,$(call of,$1,archived)) $(out)/$1/sources
	@rm -f $$@
	$$(quiet)$(AR) qcs $$@ $$(filter %.o,$$^)

$(out)/$1/%.run: $(out)/$1/%.o $(out)/$1/common.a $($1.base)
	$$(quiet)$(call compiler,$1) -o $$@ $$^ $(call of,$1,libs)

$(out)/$1/flags: force
	$$(call remember,$(call compiler,$1))

$(out)/$1/sources: force
	$$(call remember,$(call of,$1,archived))
endef

quiet = $(if $(VERBOSE),,@)
$(foreach f,$(flavours),$(eval $(call flavour-rules,$f)))
-include $(call under,$(out),*.d)

#### Groups of tests

programs = $(patsubst %.c,$(out)/$1/%.run,$(call only,$2))
unit.sources := $(call under,tests/unit,*_test.c)
long.sources := $(call find,tests/sim/*_long_test.c)

unit := $(call programs,asan,$(unit.sources)) \
        $(call programs,portable,$(filter tests/unit/os/% tests/unit/node/%,$(unit.sources)))
threads := $(call programs,tsan,$(filter tests/unit/node/% tests/unit/api/host_names%,$(unit.sources)) \
                                $(call find,tests/threads/*_test.c))
sim := $(call programs,plain,$(long.sources)) \
       $(call programs,asan,$(filter-out $(long.sources),$(call find,tests/sim/*_test.c)))
realtime := $(call programs,plain,$(call find,tests/realtime/*_test.c))
fuzz := $(call programs,fuzz,$(call find,tests/fuzz/*_fuzz.c))
cross := $(call programs,aarch64,$(call find,tests/cross/*.c))
structure := $(call only,$(call find,tests/structure/test_*.py))
pd := $(call only,$(call find,tests/pd/test_*.py tests/demo/test_*.py))
program := $(call only,$(call find,tests/program/test_*.py))
rig := $(call only,$(addprefix rig/,$(rig.checks)))
bench := $(call programs,fast,$(call find,tests/bench/*_bench.c))
bench.scripts := $(call only,$(call find,tests/bench/*_bench.py))

ifneq ($(shell .ci/needs test-cross 2>/dev/null && echo found),found)
  skipped := $(if $(cross),--skip 'tests/cross: no aarch64 compiler or qemu; make test-cross installs them')
  cross :=
endif

# The slowest come first, so that the cores finish together.
groups = sim threads unit fuzz realtime cross structure pd program rig
everything = $(foreach g,$(groups),$($g))

library = $(BUILD)/installed/aoo~
python = AOO_LIBRARY="$$(cd $(library) 2>/dev/null && pwd)" PYTHONPATH="$(CURDIR)/tests/rig" $(PYTHON) -B
run = @$(python) tests/run.py --timeout $(TIMEOUT) $(if $(ONLY)$(VERBOSE),--verbose)
needed = $(filter %.run,$1) $(if $(filter-out %.run,$1),installed)

.PHONY: test $(addprefix test-,$(groups)) programs recovery bench fuzz demo installed force

# Pd's tests need one core and only the library, so they run while the others are built.
test: $(call needed,$(filter-out %.run,$(everything)))
	+$(run) $(skipped) --build '$(MAKE) -f tests/tests.mk programs' $(everything)

programs: $(filter %.run,$(everything))
	@:

.SECONDEXPANSION:
$(addprefix test-,$(groups)): test-%: $$(call needed,$$($$*))
	$(run) $($*)

# Without a time limit. The test reads SEEDS, WITHOUT and TRACE from the environment.
recovery: $(out)/plain/tests/sim/recovery_long_test.run
	@$<

bench: $(bench) $(if $(bench.scripts),installed)
	@for program in $(bench); do echo "== $$program"; timeout $(TIMEOUT) $$program || exit; done
	@for script in $(bench.scripts); do echo "== $$script"; $(python) $$script || exit; done

# What a fuzzer has found stays in its corpus, for the next run to go on from.
FUZZ_SECONDS = 600
fuzz: $(fuzz:.run=.fuzzed)
%.fuzzed: %.run force
	@mkdir -p $*.corpus
	@$< -max_total_time=$(FUZZ_SECONDS) -artifact_prefix=$*. -timeout=25 -print_final_stats=1 \
	    $*.corpus $(wildcard tests/fuzz/seeds/$(notdir $(*:_fuzz=))) >$*.log 2>&1 || { tail -n 60 $*.log; exit 1; }
	@echo "$(notdir $*): $$(grep '^Done' $*.log)"

demo: installed
	@$(python) tests/demo/demo.py $(library) $(BUILD)/demo.wav

installed:
	@echo "Building the library into $(library)"
	@rm -rf $(library)
	@$(MAKE) -f Makefile install PDLIBDIR=$(BUILD)/installed DESTDIR= $(if $(VERBOSE),,>/dev/null)

#### Lint

c.files := $(call only,$(call under,aoo~ aoo_send~ aoo_receive~ docs/examples tests,*.[ch]))
python.files := $(call only,$(call under,tests,*.py) tests/rig/measure)
tidied := $(filter-out $(windows.sources),$(filter %.c,$(c.files)))
tidy.targets := $(addprefix tidy/,$(tidied))
portable.tidy.targets := $(addprefix tidy-portable/,$(filter aoo~/os/%,$(tidied)))
tidy.flags = $(test.flags) $(aoo.flags) -DPD -DSTUB_SETUP=stub_setup \
             -isystem $(or $(PDINCLUDEDIR),$(PDDIR:=/src),/usr/include/pd)

# clang-tidy counts aloud the warnings that it hides in system headers, unless carets are off.
# Its analyzer would take most of CI's time on the last paths of a few functions.
tidy = $(quiet)clang-tidy --quiet $* -- $(tidy.flags) -fno-caret-diagnostics \
       -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_NODES)
ANALYZER_NODES = 8000

.PHONY: lint lint-format lint-python lint-windows $(tidy.targets) $(portable.tidy.targets)

lint:
	@$(MAKE) -f tests/tests.mk --keep-going lint-format lint-python lint-windows $(tidy.targets) $(portable.tidy.targets)
	@echo "lint: $(words $(c.files) $(python.files)) files are clean"

lint-format:
	$(if $(c.files),$(quiet)clang-format --dry-run -Werror $(c.files))

# Keeps os/ fit for Windows, without the libraries that `make test-windows` needs.
windows.linted := $(call only,$(call for-windows,$(filter aoo~/os/%,$(core.sources))))
lint-windows:
	$(if $(windows.linted),$(quiet)x86_64-w64-mingw32-gcc -fsyntax-only -std=c11 -Iaoo~ \
	    $(windows.prelude) $(warning.flags) -Werror $(windows.linted))

lint-python:
	$(if $(python.files),$(quiet)$(PYTHON) -m pyflakes $(python.files))

$(tidy.targets): tidy/%:
	$(tidy)

$(portable.tidy.targets): tidy-portable/%:
	$(tidy) -DAOO_PORTABLE
