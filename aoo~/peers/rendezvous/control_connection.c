#include "peers/rendezvous/control_connection.h"

#include <stdlib.h>
#include <string.h>

bool hotline_post(struct mpsc_queue *notes, const struct hotline_note *head, const void *bytes,
                  size_t size)
{
    struct hotline_note *note = malloc(sizeof *note + size + 1);
    if (!note) return false;
    *note = *head;
    note->size = size;
    if (size > 0) memcpy(note->bytes, bytes, size);
    note->bytes[size] = 0;
    mpsc_queue_push(notes, &note->link);
    return true;
}
