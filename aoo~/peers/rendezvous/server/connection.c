#include "peers/rendezvous/server/connection.h"

#include "wire/aoo2_net/framing.h"

/* Bounds the memory that one client can tie up by not reading. */
enum { MAX_OUTPUT_BYTES = 1 << 20 };

void server_connection_end(struct server_connection *connection, const char *reason)
{
    if (!connection->end_reason) connection->end_reason = reason;
}

void server_connection_end_slow_reader(struct server_connection *connection)
{
    server_connection_end(connection, "it reads too slowly");
}

struct byte_queue *server_connection_output(struct server_connection *connection)
{
    return &connection->output;
}

bool server_connection_is_finished(const struct server_connection *connection)
{
    return connection->is_finished;
}

void server_connection_send(struct server_connection *connection, const struct control *message)
{
    if (connection->end_reason) return;
    if (byte_queue_size(&connection->output) > MAX_OUTPUT_BYTES)
        server_connection_end_slow_reader(connection);
    else if (!framing_write(&connection->output, message))
        server_connection_end(connection, "out of memory");
}

void server_connection_post_event(struct server_context *context,
                                  const struct server_connection *connection,
                                  enum rendezvous_event_kind kind, const char *text)
{
    if (kind == RENDEZVOUS_REFUSAL && rendezvous_events_are_backed_up(&context->events)) return;
    rendezvous_events_post(&context->events,
                           &(struct rendezvous_event){.kind = kind,
                                                      .text = text,
                                                      .id = connection->id,
                                                      .client_count = context->client_count,
                                                      .address = connection->remote});
}

void server_connection_refuse(struct server_context *context, struct server_connection *connection,
                              const struct control *request, int32_t error, const char *reason)
{
    if (!reason) reason = control_error_text(error);
    server_connection_send(connection, &(struct control){request->verb, .token = request->token,
                                                         .error = error, .reason = reason});
    if (request->verb == CONTROL_LOGIN)
        server_connection_end(connection, reason);
    else
        server_connection_post_event(context, connection, RENDEZVOUS_REFUSAL, reason);
}
