# The tests of the core and of the sockets, built for PLATFORM and run under qemu or Wine. The top
# Makefile runs this for one `flavour`.

include tests/tests.mk

TIMEOUT = 900
flavour.sources := $(filter-out tests/unit/api/% tests/unit/node/% tests/unit/os/% tests/unit/program/%,$(unit.sources)) \
                   tests/unit/api/host_audio_test.c \
                   tests/unit/os/loopback_test.c tests/unit/os/host_test.c \
                   $(filter-out $(long.sources),$(call find,tests/sim/*_test.c))

CC = $(PLATFORM)-gcc
AR = $(PLATFORM)-ar
$(flavour).flags = -O2 $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags cmocka))
$(flavour).libs = $(shell $(PKG_CONFIG) --libs cmocka) $(opus.libs) $(sodium.libs) -lm

ifeq ($(flavour),windows)

windows.archived = $(call for-windows,$(archived))
windows.flags += $(windows.prelude) -static -DSODIUM_STATIC -Wl,--stack,8388608
windows.libs += $(windows.system.libs)

# These are judged by POSIX, or by libraries that Debian does not have for Windows.
judged = lo/lo.h|soxr.h|iconv.h|arpa/inet.h|os/plain.h|aoo1_sender.h
left.out := $(call only,$(shell grep -lE 'include.*($(judged))' $(flavour.sources)))
left.out += $(if $(sodium.libs),,$(call only,tests/sim/company_test.c))

# A Wine of our own, which offers to download nothing.
export WINEPREFIX = $(abspath $(out)/wine)
export WINEDLLOVERRIDES = mscoree,mshtml=;winemenubuilder.exe=
export WINEDEBUG = -all
unexport DISPLAY WAYLAND_DISPLAY

# The server outlives the tests' process groups, and is told to end by its prefix.
before = mkdir -p $(WINEPREFIX) && { wineserver -p 60; wine wineboot; } >/dev/null 2>&1;
after = ; status=$$?; wineserver -k; exit $$status

else

flavour.sources += $(call find,tests/cross/*.c)
export UNDER_QEMU = 1
armhf.flags += -mfpu=neon-vfpv4
$(flavour).libs += -l:liblo.so.7 -l:libsamplerate.so.0 -l:libsoxr.so.0

endif

$(eval $(call flavour-rules,$(flavour)))
tests := $(call programs,$(flavour),$(filter-out $(left.out),$(flavour.sources)))

.PHONY: platform
platform: $(tests)
	@$(before) $(run:@%=%) $(left.out:%=--skip '%: needs a library that is not there') $(tests) $(after)
