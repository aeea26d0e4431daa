/* Keys and passwords. They come from a file or the environment, since other users of the machine
 * can see a command line. */
#pragma once

#include <stdbool.h>

struct secret {
    char line[1024];
};

/* Takes the first line of the file, or if `path` is NULL the variable's value. `*text` is then the
 * secret, or NULL if there is neither. An empty one is an error, which is reported. */
bool secret_read(struct secret *secret, const char *path, const char *variable, const char **text);
