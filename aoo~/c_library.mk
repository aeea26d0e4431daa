# libaoo-tilde, the C library. The top Makefile runs this, from the top folder. It needs no Pd.

root = .
ifdef PLATFORM
CC = $(PLATFORM)-gcc
endif
include aoo~/sources.mk
STATIC = 0
include aoo~/target.mk
MAKEFLAGS += --no-builtin-rules
.DELETE_ON_ERROR:

PREFIX = /usr/local
LIBDIR = $(prefix)/lib
CFLAGS ?= -O3
OBJCOPY ?= $(PLATFORM:=-)objcopy

# pkg-config's answers have to hold from any folder.
prefix = $(if $(filter /% ~%,$(firstword $(PREFIX))),$(patsubst ~/%,$(HOME)/%,$(PREFIX)),$(CURDIR)/$(PREFIX))

out = $(BUILD)/c-library
objects = $(patsubst %.c,$(out)/%.o,$(filter-out aoo~/spatial/% aoo~/ensemble/%,$(core.sources)))

# The number changes only if programs that are built already would no longer run.
shared.Linux = libaoo-tilde.so.1
shared.Darwin = libaoo-tilde.1.dylib
shared.Windows = libaoo-tilde-1.dll
unversioned.Linux = libaoo-tilde.so
unversioned.Darwin = libaoo-tilde.dylib
shared = $(shared.$(target))

export.Linux = -fPIC -DAOOT_API="__attribute__((visibility(\"default\")))"
export.Darwin = $(export.Linux)
export.Windows = -DAOOT_API="__attribute__((dllexport))"

# A thread that looks up a name or makes a key may still run when a plug-in host unloads us.
link.Linux = -shared -Wl,-soname,$(shared) -Wl,-z,defs -Wl,-z,nodelete
link.Darwin = -dynamiclib -install_name "$(LIBDIR)/$(shared)" $(addprefix -arch ,$(arch))
link.Windows = -shared -static-libgcc -Wl,--out-implib,$(out)/libaoo-tilde.dll.a

compile = $(CC) $(language.flags) $(warning.flags) -fvisibility=hidden $(export.$(target)) \
          $(target.cflags) $(CPPFLAGS) $(CFLAGS)
system.libs = $(target.ldlibs) -lm

.PHONY: lib install-lib force
lib: $(out)/$(shared) $(out)/libaoo-tilde.a $(out)/aoo$(exe)

$(out)/%.o: %.c $(out)/flags
	@mkdir -p $(@D)
	@$(compile) -MMD -MP -c -o $@ $<

$(out)/$(shared): $(objects) $(out)/sources
	@$(CC) $(CFLAGS) $(link.$(target)) $(LDFLAGS) -o $@ $(objects) $(opus.libs) $(sodium.libs) $(system.libs)

# One object, in which all but aoot_* is local, so that no inner name can clash with a program's
# own. Apple's linker does that to hidden symbols by itself.
$(out)/libaoo-tilde.a: $(objects) $(out)/sources
	@$(CC) -r -nostdlib $(addprefix -arch ,$(arch)) -o $(out)/aoo-tilde.o $(objects)
	@$(if $(filter Darwin,$(target)),,$(OBJCOPY) --wildcard --keep-global-symbol='aoot_*' $(out)/aoo-tilde.o)
	@rm -f $@ && $(AR) rcs $@ $(out)/aoo-tilde.o

# The program holds the library, so it runs from any folder.
aoo.objects = $(patsubst %.c,$(out)/%.o,$(aoo.sources))
$(aoo.objects): private compile += $(aoo.flags)
$(aoo.objects): $(out)/aoo-flags
$(out)/aoo$(exe): $(aoo.objects) $(objects) $(out)/sources
	@$(CC) $(CFLAGS) $(addprefix -arch ,$(arch)) $(LDFLAGS) -o $@ $(filter %.o,$^) $(opus.libs) $(sodium.libs) $(aoo.libs) $(system.libs)

$(out)/aoo-flags: force
	$(call remember,$(aoo.flags) $(aoo.sources))

$(out)/flags: force
	$(call remember,$(compile))

$(out)/sources: force
	$(call remember,$(objects) $(link.$(target)) $(LDFLAGS))

install-lib: lib
	mkdir -p "$(DESTDIR)$(prefix)/include" "$(DESTDIR)$(LIBDIR)/pkgconfig"
	mkdir -p "$(DESTDIR)$(prefix)/bin" "$(DESTDIR)$(prefix)/share/man/man1"
	install -m 755 $(out)/aoo$(exe) "$(DESTDIR)$(prefix)/bin"
	install -m 644 aoo~/program/aoo/aoo.1 "$(DESTDIR)$(prefix)/share/man/man1"
	install -m 644 aoo~/include/aoo_tilde.h "$(DESTDIR)$(prefix)/include"
	install -m 644 $(out)/libaoo-tilde.a $(if $(filter Windows,$(target)),$(out)/libaoo-tilde.dll.a) "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(out)/$(shared) "$(DESTDIR)$(LIBDIR)"
	$(if $(unversioned.$(target)),ln -sf $(shared) "$(DESTDIR)$(LIBDIR)/$(unversioned.$(target))")
	@printf '%s\n' 'prefix=$(subst $() ,\ ,$(prefix))' 'libdir=$(subst $() ,\ ,$(LIBDIR))' \
	    'includedir=$${prefix}/include' '' 'Name: aoo-tilde' \
	    'Description: Audio over the network, from any machine to any other' 'Version: $(VERSION)' \
	    'Requires.private: opus$(if $(sodium.libs), libsodium)' 'Cflags: -I$${includedir}' \
	    'Libs: -L$${libdir} -laoo-tilde' 'Libs.private: $(system.libs)' \
	    >"$(DESTDIR)$(LIBDIR)/pkgconfig/aoo-tilde.pc"

-include $(objects:.o=.d) $(aoo.objects:.o=.d)
