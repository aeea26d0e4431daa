#include "wire/aoo2_net/control.h"

#include "base/md5.h"
#include "base/numbers.h"
#include "wire/aoo2_net/fields.h"

#include <stdio.h>

enum { PREFIX_LENGTH = 12, ADDRESS_BYTES = 32 };

static const char *const VERBS[] = {
    [CONTROL_UNKNOWN] = "",
    [CONTROL_PING] = "ping",
    [CONTROL_PONG] = "pong",
    [CONTROL_QUERY] = "query",
    [CONTROL_LOGIN] = "login",
    [CONTROL_JOIN] = "group/join",
    [CONTROL_LEAVE] = "group/leave",
    [CONTROL_PEER_JOIN] = "peer/join",
    [CONTROL_PEER_LEAVE] = "peer/leave",
    [CONTROL_EJECT] = "group/eject",
    [CONTROL_GROUP_UPDATE] = "group/update",
    [CONTROL_USER_UPDATE] = "user/update",
    [CONTROL_REQUEST] = "request",
};

/* A layout has a letter for each field, in order:
 *   t token      e error, and then its reason   v version   p password   P the user's password
 *   g group      G its id     m its metadata    u user      U its id     M its metadata
 *   c client id  f flags      r relay           a address   A a counted list of addresses
 *   0 a number, - metadata and ~ a relay, all three skipped when read and empty when written */
static const char *const TO_SERVER[COUNT_OF(VERBS)] = {
    [CONTROL_PING] = "",          [CONTROL_PONG] = "",         [CONTROL_QUERY] = "",
    [CONTROL_LOGIN] = "tvp-A",    [CONTROL_JOIN] = "tgpmuPM~", [CONTROL_LEAVE] = "tG",
    [CONTROL_GROUP_UPDATE] = "t", [CONTROL_USER_UPDATE] = "t", [CONTROL_REQUEST] = "t",
};
static const char *const TO_CLIENT[COUNT_OF(VERBS)] = {
    [CONTROL_PING] = "",
    [CONTROL_PONG] = "",
    [CONTROL_QUERY] = "a",
    [CONTROL_LOGIN] = "tevc0-",
    [CONTROL_JOIN] = "teG0mUfM-r",
    [CONTROL_LEAVE] = "te",
    [CONTROL_PEER_JOIN] = "gGuUvfM~A",
    [CONTROL_PEER_LEAVE] = "GU",
    [CONTROL_EJECT] = "G",
    [CONTROL_GROUP_UPDATE] = "te",
    [CONTROL_USER_UPDATE] = "te",
    [CONTROL_REQUEST] = "te",
};

static const char *prefix_of(bool is_for_server)
{
    return is_for_server ? "/aoo/server/" : "/aoo/client/";
}

static const char *layout_of(const struct control *message)
{
    return (message->is_for_server ? TO_SERVER : TO_CLIENT)[message->verb];
}

bool control_is_for(bool is_for_server, const uint8_t *packet, size_t size)
{
    return size > PREFIX_LENGTH && memcmp(packet, prefix_of(is_for_server), PREFIX_LENGTH) == 0;
}

/* If there are too many, this keeps the first ones and the last, which is the public address. */
static void read_candidates(struct osc_reader *reader, int32_t count, struct candidates *list)
{
    for (struct address address; count > 0 && osc_read_ok(reader); count--) {
        if (!field_read_address(reader, &address)) continue;
        list->count = min_int(list->count + 1, MAX_CANDIDATES);
        list->items[list->count - 1] = address;
    }
}

static void read_relay(struct osc_reader *reader, struct control *message)
{
    if (!field_accept_nil(reader)) message->relay_host = osc_read_string(reader);
    if (!field_accept_nil(reader)) message->relay_port = osc_read_int32(reader);
}

static void read_field(struct osc_reader *reader, char field, struct control *message)
{
    switch (field) {
    case 't': message->token = osc_read_int32(reader); break;
    case 'e': message->error = osc_read_int32(reader); break;
    case 'v': message->version = osc_read_string(reader); break;
    case 'p': message->password = osc_read_string(reader); break;
    case 'P': message->user_password = osc_read_string(reader); break;
    case 'g': message->group = osc_read_string(reader); break;
    case 'G': message->group_id = osc_read_int32(reader); break;
    case 'm': message->group_metadata = field_read_metadata(reader); break;
    case 'u': message->user = osc_read_string(reader); break;
    case 'U': message->user_id = osc_read_int32(reader); break;
    case 'M': message->user_metadata = field_read_metadata(reader); break;
    case 'c': message->client_id = osc_read_int32(reader); break;
    case 'f': message->flags = osc_read_int32(reader); break;
    case 'r': read_relay(reader, message); break;
    case 'a': read_candidates(reader, 1, &message->candidates); break;
    case 'A': read_candidates(reader, osc_read_int32(reader), &message->candidates); break;
    case '0': osc_read_int32(reader); break;
    case '-': field_read_metadata(reader); break;
    default: read_relay(reader, &(struct control){0}); break;
    }
}

bool control_parse(const uint8_t *packet, size_t size, struct control *message)
{
    *message = (struct control){.is_for_server = control_is_for(true, packet, size)};
    message->reason = message->version = message->password = message->group = message->user =
        message->user_password = message->relay_host = "";
    struct osc_reader reader;
    osc_read_begin(&reader, packet, size);
    if (!osc_read_ok(&reader) || !control_is_for(message->is_for_server, packet, size))
        return false;
    for (int verb = 0; verb < COUNT_OF(VERBS); verb++)
        if (strcmp(reader.address + PREFIX_LENGTH, VERBS[verb]) == 0)
            message->verb = (enum control_verb)verb;

    const char *field = layout_of(message);
    if (!field) message->verb = CONTROL_UNKNOWN;
    for (; field && *field && !message->error; field++) read_field(&reader, *field, message);
    if (message->error && osc_read_has(&reader, "is")) {
        osc_read_int32(&reader);
        message->reason = osc_read_string(&reader);
    }
    return osc_read_ok(&reader) && message->group_id >= 0 && message->user_id >= 0;
}

static void write_text(struct osc_writer *writer, const char *text)
{
    field_write_text(writer, text ? text : "");
}

static void write_relay(struct osc_writer *writer, const struct control *message)
{
    if (message->relay_port == 0) {
        field_write_metadata(writer, NULL); /* like absent metadata, an absent relay is two nils */
    } else {
        write_text(writer, message->relay_host);
        field_write_int(writer, message->relay_port);
    }
}

static void write_candidates(struct osc_writer *writer, const struct candidates *list)
{
    field_write_int(writer, list->count);
    for (int i = 0; i < list->count; i++) field_write_address(writer, &list->items[i]);
}

static void write_field(struct osc_writer *writer, char field, const struct control *message)
{
    switch (field) {
    case 't': field_write_int(writer, message->token); break;
    case 'e': field_write_int(writer, message->error); break;
    case 'v': write_text(writer, message->version); break;
    case 'p': write_text(writer, message->password); break;
    case 'P': write_text(writer, message->user_password); break;
    case 'g': write_text(writer, message->group); break;
    case 'G': field_write_int(writer, message->group_id); break;
    case 'm': field_write_metadata(writer, &message->group_metadata); break;
    case 'u': write_text(writer, message->user); break;
    case 'U': field_write_int(writer, message->user_id); break;
    case 'M': field_write_metadata(writer, &message->user_metadata); break;
    case 'c': field_write_int(writer, message->client_id); break;
    case 'f': field_write_int(writer, message->flags); break;
    case 'r': write_relay(writer, message); break;
    case 'a': field_write_address(writer, &message->candidates.items[0]); break;
    case 'A': write_candidates(writer, &message->candidates); break;
    case '0': field_write_int(writer, 0); break;
    default: field_write_metadata(writer, NULL); break;
    }
}

size_t control_write(const struct control *message, uint8_t *packet, size_t capacity)
{
    const char *layout = layout_of(message);
    if (!layout) return 0;
    char address[ADDRESS_BYTES];
    (void)snprintf(address, sizeof address, "%s%s", prefix_of(message->is_for_server),
                   VERBS[message->verb]);
    struct osc_writer writer;
    osc_write_begin(&writer, packet, capacity, address, "");
    for (const char *field = message->error ? "te0" : layout; *field; field++)
        write_field(&writer, *field, message);
    if (message->error) write_text(&writer, message->reason);
    return osc_write_end(&writer);
}

void control_hash_password(const char *password, char hash[PASSWORD_HASH_BYTES])
{
    uint8_t digest[MD5_BYTES];
    md5(password, strlen(password), digest);
    hash[0] = '\0';
    for (size_t i = 0; *password && i < MD5_BYTES; i++)
        (void)snprintf(hash + 2 * i, 3, "%02X", digest[i]);
}

int32_t control_check_version(const char *version)
{
    const size_t digits = strspn(version, "0123456789");
    if (digits == 0 || version[digits] != '.' || strspn(version + digits + 1, "0123456789") == 0)
        return CONTROL_BAD_VERSION;
    return digits == 1 && version[0] == '2' ? CONTROL_OK : CONTROL_UNSUPPORTED_VERSION;
}

const char *control_error_text(int32_t error)
{
    switch (error) {
    case CONTROL_NOT_PERMITTED: return "the server does not permit it";
    case CONTROL_BAD_VERSION:
    case CONTROL_UNSUPPORTED_VERSION: return "the protocol versions differ";
    case CONTROL_NOT_HANDLED: return "the server does not handle such requests";
    case CONTROL_WRONG_PASSWORD: return "the password is wrong";
    case CONTROL_NO_SUCH_GROUP: return "there is no such group";
    case CONTROL_CANNOT_CREATE_GROUP: return "the server makes no new group";
    case CONTROL_ALREADY_A_MEMBER: return "the client is in that group already";
    case CONTROL_NOT_A_MEMBER: return "the client is not in that group";
    case CONTROL_NAME_IS_TAKEN: return "someone in the group has that user name";
    case CONTROL_CANNOT_CREATE_USER: return "the server takes no new user";
    default: return "the server refuses, for no reason that we know";
    }
}
