#include "peers/rendezvous/control_connection.h"

#include <stdlib.h>
#include <string.h>

/* Allocates `head_bytes` with copies of the text and the bytes behind them, and redirects the two
 * pointers to those copies. */
static void *allocate(size_t head_bytes, const char **text, const uint8_t **bytes, size_t size)
{
    if (!*text) *text = "";
    const size_t text_bytes = strlen(*text) + 1;
    char *head = malloc(head_bytes + text_bytes + size);
    if (!head) return NULL;
    *text = memcpy(head + head_bytes, *text, text_bytes);
    if (size > 0) *bytes = memcpy(head + head_bytes + text_bytes, *bytes, size);
    return head;
}

bool control_connection_post_command(struct control_connection *connection,
                                     const struct control_command *draft)
{
    struct control_command copy = *draft;
    struct control_command *command = allocate(sizeof copy, &copy.host, &copy.bytes, copy.size);
    if (!command) return false;
    *command = copy;
    mpsc_queue_push(&connection->commands, &command->link);
    return true;
}

bool control_connection_post_event(struct control_connection *connection,
                                   const struct control_event *draft)
{
    struct control_event copy = *draft;
    struct control_event *event = allocate(sizeof copy, &copy.reason, &copy.bytes, copy.size);
    if (!event) return false;
    *event = copy;
    mpsc_queue_push(&connection->events, &event->link);
    return true;
}
