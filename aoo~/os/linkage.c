#include "os/platform.h"

#include "os/linkage.h"

#include <dlfcn.h>
#include <stdio.h>

any_function *linkage_find(const char *name, any_function *neighbour)
{
    (void)neighbour; /* it was found in the same scope */
    return (any_function *)dlsym(RTLD_DEFAULT, name);
}

void *linkage_load(const char *name, int version)
{
    char file[256];
#ifdef __APPLE__
    /* Programs are not told of the folders that installers and Homebrew use. */
    static const char *const FOLDERS[] = {"", "/usr/local/lib/", "/opt/homebrew/lib/", NULL};
    void *library = NULL;
    for (const char *const *folder = FOLDERS; *folder && !library; folder++) {
        snprintf(file, sizeof file, "%slib%s.%d.dylib", *folder, name, version);
        library = dlopen(file, RTLD_NOW);
    }
    return library;
#else
    snprintf(file, sizeof file, "lib%s.so.%d", name, version);
    return dlopen(file, RTLD_NOW);
#endif
}

any_function *linkage_find_in(void *library, const char *name)
{
    return (any_function *)dlsym(library, name);
}
