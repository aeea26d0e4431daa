/* What a session does as time passes: it places its streams, has missing blocks asked for, sends
 * pings and feedback, and drops what is over. The receiver calls it, on the network thread. */
#pragma once

#include "stream/sink/network/session.h"

/* Gives its streams new players, as soon as the last ones have faded in. */
void session_replace_players(struct session *session);

/* Sets `due`. Returns false if the source is gone, and to be destroyed. */
bool session_service(struct session *session, struct sink_context *context);
