#include "peers/rendezvous/client/control_sender.h"

#include "wire/aoo2_net/framing.h"

static void post(struct control_sender *sender, struct control_command command)
{
    command.attempt = sender->attempt;
    control_connection_post_command(sender->connection, &command);
    sender->connection->wake(sender->connection);
}

void control_sender_open(struct control_sender *sender, const char *host, int port)
{
    sender->next_token = 0;
    post(sender,
         (struct control_command){.kind = CONNECTION_OPEN, .host = host, .port = (uint16_t)port});
}

void control_sender_close(struct control_sender *sender)
{
    post(sender, (struct control_command){.kind = CONNECTION_CLOSE});
    sender->attempt++;
}

int32_t control_sender_request(struct control_sender *sender, struct control request)
{
    request.is_for_server = true;
    request.token = (int32_t)(sender->next_token++ & INT32_MAX);
    struct byte_queue frame = {0};
    if (framing_write(&frame, &request))
        post(sender, (struct control_command){
                         .kind = CONNECTION_SEND, .bytes = frame.bytes, .size = frame.end});
    byte_queue_clear(&frame);
    return request.token;
}
