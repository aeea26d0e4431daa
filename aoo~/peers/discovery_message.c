#include "peers/discovery_message.h"

#include "wire/osc.h"

#include <string.h>

static const struct {
    const char *address, *tags;
} FORMS[] = {
    [DISCOVERY_ANNOUNCE] = {"/AoO/announce", "hisiis"},
    [DISCOVERY_GOODBYE] = {"/AoO/goodbye", "h"},
    [DISCOVERY_QUERY] = {"/AoO/discover", ""},
};

static const char *const ROLE_NAMES[] = {[ROLE_SOURCE] = "source", [ROLE_SINK] = "sink"};

/* The length of the character that begins here, or 0 if RFC 3629 forbids it. */
static int character_bytes(const uint8_t *bytes)
{
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    if (bytes[0] < 0x80) return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8) return 0;
    const int length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t code = bytes[0] & (0x7fU >> length);
    for (int i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80) return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    const bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < least[length] || code > 0x10ffff || is_surrogate ? 0 : length;
}

static bool is_utf8(const char *text)
{
    for (int length; *text; text += length) {
        length = character_bytes((const uint8_t *)text);
        if (length == 0) return false;
    }
    return true;
}

const char *announcement_problem(const char *name, int port, int32_t id)
{
    if (name[0] == '\0' || strlen(name) > MAX_NAME_BYTES) return "a name has 1 to 255 bytes";
    if (!is_utf8(name)) return "the name is not valid UTF-8";
    if (port < 1 || port > UINT16_MAX) return "it takes a port from 1 to 65535";
    return id < 0 ? "it takes an id of 0 or more" : NULL;
}

bool announcement_equal(const struct announcement *a, const struct announcement *b)
{
    return a->token == b->token && a->role == b->role && a->port == b->port && a->id == b->id &&
           strcmp(a->name, b->name) == 0;
}

size_t discovery_message_write(const struct discovery_message *message,
                               uint8_t packet[MAX_DISCOVERY_MESSAGE_BYTES])
{
    const struct announcement *announcement = &message->announcement;
    struct osc_writer writer;
    osc_write_begin(&writer, packet, MAX_DISCOVERY_MESSAGE_BYTES, FORMS[message->kind].address,
                    FORMS[message->kind].tags);
    if (message->kind != DISCOVERY_QUERY) osc_write_int64(&writer, (int64_t)announcement->token);
    if (message->kind == DISCOVERY_ANNOUNCE) {
        osc_write_int32(&writer, message->generation);
        osc_write_string(&writer, ROLE_NAMES[announcement->role]);
        osc_write_int32(&writer, announcement->port);
        osc_write_int32(&writer, announcement->id);
        osc_write_string(&writer, announcement->name);
    }
    return osc_write_end(&writer);
}

static bool read_announcement(struct osc_reader *reader, struct announcement *announcement)
{
    const char *role = osc_read_string(reader);
    const int32_t port = osc_read_int32(reader);
    announcement->id = osc_read_int32(reader);
    const char *name = osc_read_string(reader);
    if (announcement_problem(name, port, announcement->id)) return false;
    announcement->role = strcmp(role, ROLE_NAMES[ROLE_SINK]) == 0 ? ROLE_SINK : ROLE_SOURCE;
    announcement->port = (uint16_t)port;
    memcpy(announcement->name, name, strlen(name) + 1);
    return strcmp(role, ROLE_NAMES[announcement->role]) == 0;
}

bool discovery_message_parse(const uint8_t *packet, size_t size, struct discovery_message *message)
{
    struct osc_reader reader;
    osc_read_begin(&reader, packet, size);
    *message = (struct discovery_message){.kind = DISCOVERY_ANNOUNCE};
    while (strcmp(reader.address, FORMS[message->kind].address) != 0)
        if (message->kind++ == DISCOVERY_QUERY) return false;

    if (message->kind != DISCOVERY_QUERY)
        message->announcement.token = (uint64_t)osc_read_int64(&reader);
    if (message->kind == DISCOVERY_ANNOUNCE) {
        message->generation = osc_read_int32(&reader);
        if (!read_announcement(&reader, &message->announcement)) return false;
    }
    return osc_read_ok(&reader);
}
