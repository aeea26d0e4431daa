/* Makes one source of the copies that come by its several paths. Its name is settled before the
 * patch hears of it, and then stays, whichever of its paths fail, until the source gives
 * that address up. */
#pragma once

#include "stream/sink/path.h"

/* Call it for every message from the source, whether or not it has several paths. */
void multipath_hear(struct path *path, const struct endpoint *from, const struct message *message);

/* By the path that the question took. */
void multipath_reply(struct path *path, const struct endpoint *from, struct message *message);

/* Answers a check. Returns whether the source has given up the address that names it, and is to be
 * moved to `from`. */
bool multipath_take_check(struct path *path, const struct endpoint *from,
                          const struct message *message);

/* Whether the source has lately said that it has several paths, or one of them is this. */
bool multipath_covers(const struct path *path, const struct address *from);

/* For a data or repair message; `position` is where its block could be sent, or NAN. Returns
 * whether this is its first copy. */
bool multipath_take_audio(struct path *path, const struct message *message, double position,
                          double arrived);

/* Tells a new track the source's other addresses, so that a gain set for any of them holds. */
void multipath_name_track(struct path *path);

/* `to` is the same source, and goes on with the legs that `from` has. */
void multipath_hand_over(struct path *from, struct path *to);

/* Forgets the paths that have fallen out of use. */
void multipath_expire(struct path *path);

void multipath_end(struct path *path);
