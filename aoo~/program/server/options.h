/* aoo-server's command line. */
#pragma once

#include "node/server_port.h"
#include "peers/rendezvous/bounds.h"

enum { EXIT_USAGE = 2 };

struct server_options {
    struct server_config config;
    bool is_quiet;
    char password[MAX_NAME_BYTES + 3]; /* with room for the end of a line */
};

/* Returns false if the program is to end, with that status, having said why. */
bool server_options_read(struct server_options *options, int count, char *const words[],
                         int *status);
