/* Dynamic linking: marks the symbols that the library exports, and looks up optional ones in the
 * host program. */
#pragma once

#ifdef _WIN32
#define EXPORTED __attribute__((dllexport))
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

typedef void any_function(void);

/* Finds a function of the host by name, or returns NULL if this version of the host lacks it.
 * `neighbour` is any function that the host does have; on Windows it identifies the module to
 * search. */
any_function *linkage_find(const char *name, any_function *neighbour);

/* Loads a library of the system for good, by the part of its name that all systems share, such as
 * "jack", and the version in its name on Unix. NULL if it is not installed. */
void *linkage_load(const char *name, int version);

/* NULL if that library lacks the function. */
any_function *linkage_find_in(void *library, const char *name);
