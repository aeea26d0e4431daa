#include "program/aoo/group_flags.h"

#include "program/aoo/json.h"
#include "program/aoo/network_flags.h"
#include "program/aoo/printable.h"
#include "program/aoo/report.h"
#include "program/aoo/secret.h"

#include <stdlib.h>

#define FIELD(name) offsetof(struct group_flags, name)

enum { SERVER_PORT = 7078 };

const struct flag GROUP_FLAGS[] = {
    {"--server", "HOST[:PORT]", "find peers through this rendezvous server (port 7078)",
     .type = FLAG_TEXT, FIELD(server)},
    {"--group", "NAME", "the group to join there", .type = FLAG_TEXT, FIELD(group)},
    {"--user", "NAME", "our name in that group", .type = FLAG_TEXT, FIELD(user)},
    {"--password-file", "FILE", "its first line is the group's password\n(AOO_GROUP_PASSWORD)",
     .type = FLAG_TEXT, FIELD(password_file)},
    {0},
};

bool group_flags_check(const struct group_flags *flags)
{
    struct address_word server;
    if (!flags->server && !flags->group && !flags->user && !flags->password_file) return true;
    if (!flags->server) return report_error("--server is missing, which a group needs");
    if (!flags->group) return report_error("--server needs --group");
    if (!flags->user) return report_error("--server needs --user");
    return address_word_parse(flags->server, SERVER_PORT, &server) ||
           report_error("--server is '%s'; expected HOST[:PORT]", flags->server);
}

bool group_flags_connect(const struct group_flags *flags, aoot_object *beside, aoot_object **client)
{
    *client = NULL;
    if (!flags->server) return true;
    struct address_word server;
    struct secret secret;
    const char *password = NULL;
    return address_word_parse(flags->server, SERVER_PORT, &server) &&
           secret_read(&secret, flags->password_file, "AOO_GROUP_PASSWORD", &password) &&
           report_unless_ok(aoot_client_create(client), "--server") &&
           report_unless_ok(aoot_bind(*client, network_port_of(beside), 0), "--server") &&
           report_unless_ok(aoot_client_connect(*client, server.host, server.port,
                                                getenv("AOO_SERVER_PASSWORD")),
                            "--server") &&
           report_unless_ok(aoot_client_join(*client, flags->group,
                                             password ? password : flags->default_password,
                                             flags->user, getenv("AOO_USER_PASSWORD")),
                            "--group");
}

static void report_peer(const aoot_event *event, const char *name, const char *verb)
{
    const struct printed peer = printable_address(&event->endpoint);
    report_note("%s %s", peer.text, verb);
    json_begin(name);
    json_text("peer", peer.text);
    json_end();
}

void group_report_event(void *unused, const aoot_event *event)
{
    (void)unused;
    switch (event->type) {
    case AOOT_EVENT_GROUP_JOINED:
        report_note("joined the group '%s'", event->name);
        json_begin("joined");
        json_text("group", event->name);
        json_end();
        break;
    case AOOT_EVENT_DISCONNECTED:
        report_note("the server is gone");
        json_begin("disconnected");
        json_end();
        break;
    case AOOT_EVENT_PEER_JOIN:
        report_peer(event, "peer_join", event->values[0] != 0 ? "is here, by relay" : "is here");
        break;
    case AOOT_EVENT_PEER_LEAVE: report_peer(event, "peer_leave", "has left"); break;
    default: break;
    }
}
