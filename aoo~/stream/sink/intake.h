/* Hands a message to the source and the stream that it belongs to, or keeps it until they are
 * known. */
#pragma once

#include "stream/sink/roster.h"
#include "stream/sink/stash.h"

/* Of a verdict it notes only that its source was heard. */
void intake_take(struct desk *desk, struct roster *roster, struct stash *stash,
                 const struct endpoint *from, const struct message *message);
