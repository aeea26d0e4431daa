/* Treats the copies that come by a source's several paths as one source. The source is named by one
 * of its addresses. That name is settled before the host hears of it, and then stays, whichever
 * paths fail, until the source gives that address up. For the network thread. */
#pragma once

#include "stream/sink/network/session_state.h"

/* Call it for every message from the source, whether or not it has several paths. */
void multipath_note_message(struct session_state *state, struct sink_context *context,
                            const struct endpoint *from, const struct message *message);

/* Sends by the path that the message from `from` has taken. */
void multipath_reply(struct session_state *state, struct sink_context *context,
                     const struct endpoint *from, struct message *message);

/* Answers a check. Returns whether the source has given up the address that names it, and is to be
 * moved to `from`. */
bool multipath_take_check(struct session_state *state, struct sink_context *context,
                          const struct endpoint *from, const struct message *message);

/* Whether the source has lately said that it has several paths, or one of them is this. */
bool multipath_covers(const struct session_state *state, const struct sink_context *context,
                      const struct address *from);

/* For a data or repair message; `position` is where its block could be sent, or NAN. Returns
 * whether this is its first copy. */
bool multipath_take_audio(struct session_state *state, const struct message *message,
                          double position, double arrived);

/* Tells a new input the source's other addresses, so that a gain set for any of them holds. */
void multipath_post_aliases(struct session_state *state, struct sink_context *context);

/* Moves the paths from one session to another of the same source. */
void multipath_hand_over(struct session_state *from, struct sink_context *context,
                         struct session_state *to);

/* Forgets the paths that have fallen out of use. */
void multipath_expire(struct session_state *state, struct sink_context *context);

void multipath_end(struct session_state *state, struct sink_context *context);
