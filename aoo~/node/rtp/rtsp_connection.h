/* The TCP connection of an RTSP server or player, used only inside node/rtp/ and on the host's
 * thread. It reads and writes the socket directly, or through a tunnel once the audio is
 * interleaved. */
#pragma once

#include "node/rtp/rtsp_tunnel.h"

/* All zeros is closed. */
struct rtsp_connection {
    struct tcp *tcp;
    struct rtsp_tunnel *tunnel;
};

/* These move as many bytes as they can between the connection and the buffers, and return an error.
 */
int rtsp_connection_read(struct rtsp_connection *connection, struct rtsp_buffers *buffers);
int rtsp_connection_write(struct rtsp_connection *connection, struct rtsp_buffers *buffers);

/* Makes it carry the audio of that UDP port's source or sink from now on. */
bool rtsp_connection_interleave(struct rtsp_connection *connection, struct rtsp_buffers *buffers,
                                int port, enum role role, struct rtsp_channels channels,
                                struct problem *problem);

/* Makes one attempt to write what is left in the buffers. */
void rtsp_connection_close(struct rtsp_connection *connection, struct rtsp_buffers *buffers);
