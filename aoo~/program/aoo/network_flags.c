#include "program/aoo/network_flags.h"

#include "program/aoo/report.h"
#include "program/aoo/secret.h"

#define FIELD(name) offsetof(struct network_flags, name)

const struct flag PORT_FLAGS[] = {
    {"--port", "PORT", "our own UDP port", .type = FLAG_INTEGER, FIELD(port), 1, UINT16_MAX},
    {"--id", "ID", "our id on that port (1)", .type = FLAG_INTEGER, FIELD(id), 0, INT32_MAX},
    {0},
};

const struct flag ANNOUNCE_FLAGS[] = {
    {"--announce", "NAME", "be found on the local network by this name", .type = FLAG_TEXT,
     FIELD(announce)},
    {0},
};

const struct flag MULTICAST_FLAGS[] = {
    {"--multicast", "ADDRESS", "listen to this multicast group too; may be repeated",
     .type = FLAG_LIST, FIELD(multicast)},
    {0},
};

const struct flag INTERFACE_FLAGS[] = {
    {"--interface", "NAME", "the network interface for multicast and announcing", .type = FLAG_TEXT,
     FIELD(interface)},
    {0},
};

const struct flag PACKET_FLAGS[] = {
    {"--ttl", "HOPS", "how far multicast goes (1)", .type = FLAG_INTEGER, FIELD(ttl), 0, 255},
    {"--dscp", "CLASS", "the traffic class; 46 is expedited forwarding (0)", .type = FLAG_INTEGER,
     FIELD(dscp), 0, 63},
    {"--packet-size", "BYTES", "the largest packet (1200)", .type = FLAG_INTEGER,
     FIELD(packet_bytes), 146, 4096},
    {0},
};

const struct flag PRIVACY_FLAGS[] = {
    {"--key-file", "FILE",
     "encrypt, with the file's first line as the passphrase\n(the variable AOO_KEY, if it is set)",
     .type = FLAG_TEXT, FIELD(key_file)},
    {"--allow", "SUBNET", "take packets only from here; may be repeated", .type = FLAG_LIST,
     FIELD(allow)},
    {0},
};

static bool set_if_given(aoot_object *object, int option, int value, const char *flag)
{
    return value == AOOT_AUTO || report_unless_ok(aoot_set(object, option, value), flag);
}

static bool apply_privacy(const struct network_flags *flags, aoot_object *object)
{
    struct secret secret;
    const char *key = NULL;
    return report_unless_ok(aoot_allow(object, flags->allow.words, flags->allow.count),
                            "--allow") &&
           secret_read(&secret, flags->key_file, "AOO_KEY", &key) &&
           (!key || report_unless_ok(aoot_set_key(object, key), "the key"));
}

/* An interface may come up after the program, as when a machine boots. */
static void choose_interface(const char *name, aoot_object *object)
{
    if (name && aoot_set_interface(object, name) < AOOT_OK)
        report_warning("--interface: %s", aoot_error_message());
}

static bool bind_and_join(const struct network_flags *flags, aoot_object *object)
{
    const aoot_result result = aoot_bind(object, flags->port, flags->id);
    const bool may_share = result == AOOT_ERROR_PORT_SHARED && flags->multicast.count > 0;
    if (!may_share && !report_unless_ok(result, NULL)) return false;
    choose_interface(flags->interface, object);
    for (int i = 0; i < flags->multicast.count; i++)
        if (!report_unless_ok(aoot_join_multicast(object, flags->multicast.words[i]),
                              "--multicast"))
            return false;
    return true;
}

bool network_flags_apply(const struct network_flags *flags, aoot_object *object)
{
    return apply_privacy(flags, object) && bind_and_join(flags, object) &&
           set_if_given(object, AOOT_OPTION_TTL, flags->ttl, "--ttl") &&
           set_if_given(object, AOOT_OPTION_DSCP, flags->dscp, "--dscp") &&
           set_if_given(object, AOOT_OPTION_PACKET_BYTES, flags->packet_bytes, "--packet-size") &&
           (!flags->announce ||
            report_unless_ok(aoot_announce(object, flags->announce), "--announce"));
}

int network_port_of(aoot_object *object)
{
    double port = 0;
    aoot_get(object, AOOT_OPTION_PORT, &port);
    return (int)port;
}
