/* Runs an RTSP client (peers/rtp/rtsp_client.h) on the network, for a sink. It has no thread: the
 * host polls it, and each poll does a bounded amount of work. It tries again after any failure, for
 * as long as it is open. */
#pragma once

#include "node/node.h"
#include "peers/rtp/rtsp_client.h"

struct rtsp_player;

/* NULL on failure. Closing NULL does nothing. */
struct rtsp_player *rtsp_player_open(const char *url, struct problem *problem);
void rtsp_player_close(struct rtsp_player *player);

/* For a sink that is now on `port`. Returns the stream's description when that is new, else NULL.
 * It has port 0 unless the sink has to move, for a multicast group. A problem is filled in only if
 * it differs from the last, and is otherwise empty. */
const struct sdp *rtsp_player_poll(struct rtsp_player *player, int port, struct problem *problem);
