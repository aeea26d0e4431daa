# make                        the library, in build/lib/
# make install PDLIBDIR=DIR   ... copied into DIR/aoo~/
# make install-lib PREFIX=DIR the C library and the program `aoo`, into DIR (/usr/local); needs no Pd
# make dist                   ... packed for Deken, in build/
# make demo                   music from one Pd to another through a bad network
# make test                   every test; test-unit, test-sim, ... run one group
# make test ONLY=PREFIX       tests whose path starts so, such as tests/unit/wire/ or rig/drift
# make test-arm64             the core's tests under qemu; test-armhf too, and test-windows under Wine
# make recovery SEEDS=0-4999  faults composed at random; tests/support/recovery.h has more options
# make bench                  the benchmarks; takes ONLY too
# make fuzz                   each fuzzer for FUZZ_SECONDS (600); takes ONLY too
# make lint                   formatting and static analysis; takes ONLY too
#
# BUILD=DIR builds elsewhere, WERROR=1 makes warnings errors, and pd-lib-builder's own variables
# (PDDIR, PDINCLUDEDIR, PLATFORM, DESTDIR, CFLAGS, ...) are passed on to it. docs/platforms.md
# tells of PREBUILT, STATIC, floatsize and other systems.

BUILD = build
PYTHON = /usr/bin/python3
PDLIBBUILDER_DIR ?= /usr/share/pd-lib-builder
export BUILD PYTHON PDLIBBUILDER_DIR

groups = $(addprefix test-,unit threads sim fuzz realtime cross structure pd program rig)
platforms = test-arm64 test-armhf test-windows
.PHONY: all install dist lib install-lib demo test $(groups) $(platforms) recovery bench fuzz lint clean help
.NOTPARALLEL:
MAKEFLAGS += --no-print-directory

parallel = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell getconf _NPROCESSORS_ONLN))

# pd-lib-builder leaves its objects where it runs, so it runs in the build folder, and every
# path that it is given has to hold from there.
root = $(if $(filter build,$(BUILD)),../..,$(CURDIR))
absolute = $(if $(filter /% ~%,$(firstword $1)),$(patsubst ~/%,$(HOME)/%,$1),$(CURDIR)/$1)
paths = $(foreach v,PDLIBBUILDER_DIR PDLIBDIR PDDIR PDINCLUDEDIR PDBINDIR DESTDIR, \
          $(if $($v),"$v=$(call absolute,$($v))"))

# Where pkg-config looks: in PREBUILT first, and for another platform never among this one's.
ifdef PREBUILT
export PKG_CONFIG_PATH := $(call absolute,$(PREBUILT))/lib/pkgconfig
endif
test-arm64: export PLATFORM = aarch64-linux-gnu
test-armhf: export PLATFORM = arm-linux-gnueabihf
test-windows: export PLATFORM = x86_64-w64-mingw32
$(platforms) $(if $(PLATFORM),all install dist lib install-lib): export PKG_CONFIG_LIBDIR ?= \
  /usr/lib/$(PLATFORM)/pkgconfig:/usr/$(PLATFORM)/lib/pkgconfig

# pd-lib-builder has a `dist` of its own, which does nothing.
all install dist:
	@.ci/needs library $(filter dist,$@)
	@mkdir -p $(BUILD)/lib
	@$(MAKE) $(parallel) -C $(BUILD)/lib -f $(root)/aoo~/library.mk root=$(root) $(paths) $(@:dist=deken)

lib install-lib:
	@.ci/needs c-library
	@$(MAKE) $(parallel) -f aoo~/c_library.mk $@

demo test $(groups) recovery bench fuzz lint:
	@.ci/needs --install $(@:recovery=test-sim)
	@$(MAKE) $(parallel) -f tests/tests.mk $@

$(platforms):
	@.ci/needs --install $@
	@$(MAKE) $(parallel) -f tests/platforms.mk flavour=$(@:test-%=%) platform

clean:
	rm -rf $(addprefix $(BUILD)/,lib c-library installed released tests clang demo.wav *.dek)

help:
	@sed -n '/^#/!q; s/^# \{0,1\}//p' Makefile
