# What the library and its tests are both built from. Paths are relative to $(root).

find = $(sort $(patsubst $(root)/%,%,$(wildcard $(addprefix $(root)/,$1))))

VERSION := $(shell sed -n 's/^.define AOOT_VERSION "\(.*\)"/\1/p' $(root)/aoo~/include/aoo_tilde.h)

entry.sources := $(call find,aoo~/*.c)
server.sources := $(call find,aoo~/program/server/*.c)
aoo.sources := $(call find,aoo~/program/aoo/*.c aoo~/program/aoo/*/*.c)
program.sources := $(server.sources) $(aoo.sources)

# For Windows, a file in os/windows/ takes the place of the one of its name in os/.
windows.sources := $(call find,aoo~/os/windows/*.c)
not.for.windows := $(subst /windows/,/,$(windows.sources))
for-windows = $(filter-out $(not.for.windows),$1) $(windows.sources)
windows.prelude = -include os/windows/prelude.h
windows.system.libs = -lws2_32 -liphlpapi -lwinmm -lbcrypt

stderr.source := aoo~/os/wrapped_stderr.c
opus.arch.source := aoo~/codec/wrapped_opus_arch.c
wrapper.sources := $(stderr.source) $(opus.arch.source)
folder.sources := $(filter-out $(program.sources) $(windows.sources) $(wrapper.sources), \
                    $(call find,aoo~/*/*.c aoo~/*/*/*.c aoo~/*/*/*/*.c))
core.sources := $(filter-out aoo~/pd/%,$(folder.sources))
stub.source := aoo~/pd/stub.c
glue.sources := $(filter-out $(stub.source) $(core.sources),$(folder.sources)) \
                $(call find,aoo_send~/*.c aoo_receive~/*.c)

PKG_CONFIG ?= pkg-config
opus.flags := $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags opus))
opus.libs := $(shell $(PKG_CONFIG) --libs opus)

# Without libsodium, or with SODIUM=0, everything but `key` works.
SODIUM ?= $(shell $(PKG_CONFIG) --exists libsodium && echo 1)
ifeq ($(SODIUM),1)
sodium.flags := -DAOO_HAS_SODIUM $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags libsodium))
sodium.libs := $(shell $(PKG_CONFIG) --libs libsodium)
endif

# The same goes for the program's sound cards and its files, with PORTAUDIO=0 and SNDFILE=0.
PORTAUDIO ?= $(shell $(PKG_CONFIG) --exists portaudio-2.0 && echo 1)
SNDFILE ?= $(shell $(PKG_CONFIG) --exists sndfile && echo 1)
aoo.packages := $(if $(filter 1,$(PORTAUDIO)),portaudio-2.0) $(if $(filter 1,$(SNDFILE)),sndfile)
ask-for-aoo = $(if $(strip $(aoo.packages)),$(shell $(PKG_CONFIG) $1 $(aoo.packages)))
aoo.flags := $(if $(filter 1,$(PORTAUDIO)),-DAOO_HAS_PORTAUDIO) $(if $(filter 1,$(SNDFILE)),-DAOO_HAS_SNDFILE) \
             $(patsubst -I%,-isystem %,$(call ask-for-aoo,--cflags-only-I))
aoo.libs := $(call ask-for-aoo,--libs)

language.flags = -std=c11 -pthread -fno-math-errno -I$(root)/aoo~ -I$(root)/aoo~/include $(opus.flags) $(sodium.flags)
warning.flags = -Wall -Wextra -Wconversion -Wshadow $(if $(filter 1,$(WERROR)),-Werror)

# A recipe that touches its target only when the text changes. What depends on such a file is
# rebuilt after a change of flags, or when a source has gone.
remember = @mkdir -p $(@D); echo '$1' | cmp -s - $@ || echo '$1' >$@
