/* The control calls that only a client has. Each becomes a command for the port's thread. */
#include "api/object.h"

#include <math.h>

aoot_result aoot_client_create(aoot_object **client)
{
    if (!client) return error_check_pointer(client, "the place for the object");
    *client = api_object_create(KIND_CLIENT);
    if (!*client) return error_no_memory();
    (*client)->client.packet_bytes = DEFAULT_PACKET_BYTES;
    return AOOT_OK;
}

static aoot_result check_lengths(const struct client_command *command)
{
    const struct {
        const char *text, *what;
    } texts[] = {{command->host, "the host"},
                 {command->group, "the group"},
                 {command->user, "the user"},
                 {command->password, "the password"},
                 {command->user_password, "the user's password"}};
    aoot_result result = AOOT_OK;
    for (size_t i = 0; !result && i < sizeof texts / sizeof *texts; i++)
        result = error_check_length(texts[i].text, texts[i].what, AOOT_MAX_NAME_BYTES);
    return result;
}

static aoot_result check_given(const char *text, const char *what)
{
    return text && *text ? AOOT_OK : error_set(AOOT_ERROR_ARGUMENT, "%s is missing", what);
}

static aoot_result post(aoot_object *client, struct client_command command)
{
    aoot_result result = check_lengths(&command);
    if (!result) result = api_enter(client, KIND_CLIENT);
    if (result) return result;

    struct client_port *connection = client->client.connection;
    command.packet_bytes = client->client.packet_bytes;
    command.is_osc = !client->is_binary;
    if (connection && !client_port_post_command(connection, &command)) result = error_no_memory();
    if (!connection && command.kind != CLIENT_DISCONNECT)
        result = error_set(AOOT_ERROR_STATE,
                           "the client is on no port; give it that of the streams first");
    return api_leave(client, result);
}

aoot_result aoot_client_connect(aoot_object *client, const char *host, int port,
                                const char *password)
{
    aoot_result result = check_given(host, "the host");
    if (!result) result = error_check_range(port, "the port", 1, UINT16_MAX);
    if (result) return result;
    return post(client, (struct client_command){CLIENT_CONNECT, .host = host, .port = port,
                                                .password = password});
}

aoot_result aoot_client_disconnect(aoot_object *client)
{
    return post(client, (struct client_command){.kind = CLIENT_DISCONNECT});
}

aoot_result aoot_client_join(aoot_object *client, const char *group, const char *group_password,
                             const char *user, const char *user_password)
{
    aoot_result result = check_given(group, "the group");
    if (!result) result = check_given(user, "the user");
    if (result) return result;
    return post(client,
                (struct client_command){CLIENT_JOIN, .group = group, .password = group_password,
                                        .user = user, .user_password = user_password});
}

aoot_result aoot_client_leave(aoot_object *client, const char *group)
{
    const aoot_result result = check_given(group, "the group");
    return result ? result : post(client, (struct client_command){CLIENT_LEAVE, .group = group});
}

aoot_result aoot_client_send(aoot_object *client, const char *group, const char *user,
                             const aoot_data *data, double due_seconds, unsigned flags)
{
    struct client_command command = {
        CLIENT_SEND,
        .group = group,
        .user = user,
        .due_seconds = due_seconds,
        .is_reliable = flags & AOOT_SEND_RELIABLY,
        .must_find = flags & AOOT_SEND_MUST_FIND,
    };
    if (flags & ~(unsigned)(AOOT_SEND_RELIABLY | AOOT_SEND_MUST_FIND))
        return error_set(AOOT_ERROR_ARGUMENT, "a flag is unknown");
    if (!isfinite(due_seconds) || due_seconds < 0)
        return error_set(AOOT_ERROR_ARGUMENT, "the due time is %g; expected 0 or more",
                         due_seconds);
    aoot_result result = api_take_data(data, AOOT_MAX_PEER_MESSAGE_BYTES, &command.content);
    if (!result && command.content.size == 0)
        result = error_set(AOOT_ERROR_ARGUMENT, "the message is empty");

    /* To the core, an empty name means everyone. */
    if (!result && user) result = check_given(user, "the user");
    if (!result && (user || group)) result = check_given(group, "the group");
    return result ? result : post(client, command);
}
