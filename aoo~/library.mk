# The library, for pd-lib-builder. The top Makefile runs this in the build folder.

include $(root)/aoo~/sources.mk
include $(root)/aoo~/target.mk
vpath %.c $(root)

lib.name = aoo~
make-lib-executable = yes
lib.setup.sources = $(entry.sources)
common.sources = $(core.sources) $(glue.sources) $(if $(is-any-private),$(private.sources))
datafiles = $(wildcard $(addprefix $(root)/,help/*.pd abstractions/* LICENSE README.md))
datafiles += $(wildcard $(root)/aoo~/program/*/*.service $(root)/aoo~/program/*/*.1)

# Pd finds a class without -lib only in a file of its name. Each of these gets a stub that loads
# the one real binary, so that all objects share its ports.
stub.classes = aoo_send~ aoo_receive~ aoo_ambi_encode~ aoo_ambi_decode~ aoo
stub.classes += aoo_limiter~ aoo_ensemble_name aoo_ensemble_seats aoo_ensemble_click
stub.classes += aoo_client aoo_server aoo_pack~ aoo_unpack~ aoo_route

# Pd loads externals into one global namespace, so nothing but the setup functions is exported.
cflags = $(language.flags) $(warning.flags) -fvisibility=hidden -MMD -MP $(target.cflags)
cflags += -isystem "$(PDINCLUDEDIR)" # our warnings are not for Pd's headers
ldlibs = $(or $(opus.archive),$(opus.libs)) $(or $(sodium.archive),$(sodium.libs)) $(target.ldlibs)
lib.ldflags = $(if $(is-any-private),$(private.ldflags))

# In place of pd-lib-builder's -ffast-math, under which no NaN can be detected.
override CFLAGS := $(or $(CFLAGS),-O3)

# The compiler lists the headers as it goes, for every target.
override disable-dependency-tracking = yes

include $(PDLIBBUILDER_DIR)/Makefile.pdlibbuilder

ifneq ($(value target.ldflags),)
c.ldflags = $(target.ldflags)
endif

# pd-lib-builder 0.7 has names of its own for objects.
objects = $(patsubst %.c,%.$(or $(object.extension),o),$1)

binary = $(lib.name).$(extension)
stubs = $(addsuffix .$(extension),$(stub.classes))
executables += $(stubs)
post: $(stubs)

$(stubs): %.$(extension): $(stub.source) $(binary)
	$(CC) $(c.flags) -MF $*.stub.d -DSTUB_SETUP=$(subst ~,_tilde,$*)_setup $(c.ldflags) -o $@ $< $(binary)

# The archive gives a program only the objects that it uses. Pd takes neither program for a class,
# since it looks only for names with its own extensions.
programs = aoo-server$(exe) aoo$(exe)
post: $(programs)

core.a: $(call objects,$(core.sources)) sources
	@rm -f $@ && $(AR) qcs $@ $(call objects,$(core.sources))

aoo-server$(exe): $(call objects,$(server.sources)) core.a
	$(CC) $(CFLAGS) $(arch.ld.flags) $(LDFLAGS) -o $@ $^ $(ldlibs) -lm

aoo$(exe): $(call objects,$(aoo.sources)) core.a
	$(CC) $(CFLAGS) $(arch.ld.flags) $(LDFLAGS) -o $@ $^ $(ldlibs) $(aoo.libs) -lm

$(call objects,$(aoo.sources)): private c.flags += $(aoo.flags)
$(call objects,$(aoo.sources)): aoo-flags
aoo-flags: force
	$(call remember,$(aoo.flags) $(aoo.sources))

# pd-lib-builder would install them without leave to run.
.PHONY: install-program
install: install-program
install-program: install-executables
	$(INSTALL) -p -m 755 $(programs) "$(installpath)"

.PHONY: install-licenses
install: $(if $(is-any-private),install-licenses)
install-licenses:
	$(INSTALL_DIR) "$(installpath)/licenses"
	$(INSTALL_DATA) $(addprefix $(root)/,$(licenses)) "$(installpath)/licenses"

# For Deken: one folder with the installed library, its manual, and all that it is built from.
tag = ($(target)-$(cpu)-$(floatsize))
package = $(lib.name)[v$(VERSION)]$(subst $() ,,$(foreach cpu,$(cpus),$(tag)))(Sources).dek
packaged = Makefile LICENSE .ci/needs help abstractions aoo~ aoo_send~ aoo_receive~
shared = $(strip $(if $(opus.archive),,libopus) $(if $(sodium.archive),,$(if $(sodium.libs),libsodium)))

.PHONY: deken
deken: all
	rm -rf staged '../$(package)'
	$(MAKE) -f $(root)/aoo~/library.mk install PDLIBDIR=staged DESTDIR=
	mkdir staged/aoo~/src
	tar -C $(root) -cf - $(packaged) | tar -C staged/aoo~/src -xf -
	$(if $(wildcard $(root)/docs),cp -R $(root)/docs staged/aoo~)
	cd staged && zip -qrX package.zip aoo~
	mv staged/package.zip '../$(package)'
	@rm -rf staged
	@$(if $(shared),echo 'Not in the package; its users need their own: $(shared)')
	@echo 'Made $(BUILD)/$(package)'

every.object = $(all.objects) $(call objects,$(program.sources))
$(every.object): flags
$(binary): sources

flags: force
	@mkdir -p $(sort $(dir $(every.object)))
	$(call remember,$(CC) $(c.flags))

sources: force
	$(call remember,$(all.sources) $(c.ldflags) $(lib.ldflags) $(c.ldlibs))

-include $(every.object:.o=.d) $(stub.classes:=.stub.d)
