/* The flags for joining a group on a rendezvous server, and the client that does so. */
#pragma once

#include "aoo_tilde.h"
#include "program/aoo/flags.h"

struct group_flags {
    const char *server, *group, *user, *password_file;
    const char *default_password; /* for when none is given; or NULL */
};

extern const struct flag GROUP_FLAGS[]; /* --server, --group, --user, --password-file */

/* Whether they go together. If not, that is reported, and is a misuse. */
bool group_flags_check(const struct group_flags *flags);

/* Makes a client on the port of `beside`, and has it connect and join. Without --server, `*client`
 * is NULL. Reports any failure; destroy the client even then. */
bool group_flags_connect(const struct group_flags *flags, aoot_object *beside,
                         aoot_object **client);

/* A loop_handler for the client: tells of the connection, and of who comes and goes. */
void group_report_event(void *unused, const aoot_event *event);
