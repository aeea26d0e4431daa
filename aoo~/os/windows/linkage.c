#include "os/platform.h"

#include "os/linkage.h"

#include <stdio.h>
#include <windows.h>

any_function *linkage_find(const char *name, any_function *neighbour)
{
    const DWORD flags =
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    HMODULE host = NULL;
    if (!GetModuleHandleExA(flags, (const char *)neighbour, &host)) return NULL;
    return (any_function *)GetProcAddress(host, name);
}

void *linkage_load(const char *name, int version)
{
    (void)version;
    char file[MAX_PATH];
    snprintf(file, sizeof file, "lib%s%s.dll", name, sizeof(void *) == 8 ? "64" : "");
    return LoadLibraryA(file);
}

any_function *linkage_find_in(void *library, const char *name)
{
    return (any_function *)GetProcAddress(library, name);
}
