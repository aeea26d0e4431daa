#include "node/rtp/rtsp_connection.h"

#include "base/numbers.h"

#include <string.h>

/* Bounds the work of one poll, since the host's thread may also compute audio. */
enum { READ_BYTES = 2048 };

int rtsp_connection_read(struct rtsp_connection *connection, struct rtsp_buffers *buffers)
{
    if (connection->tunnel) return rtsp_tunnel_read(connection->tunnel, buffers);
    const size_t room = (size_t)min_int((int)(sizeof buffers->in - buffers->in_size), READ_BYTES);
    size_t size = 0;
    const int error =
        room > 0 ? tcp_read(connection->tcp, buffers->in + buffers->in_size, room, &size) : 0;
    buffers->in_size += size;
    return error == TCP_LATER ? 0 : error;
}

int rtsp_connection_write(struct rtsp_connection *connection, struct rtsp_buffers *buffers)
{
    if (connection->tunnel) return rtsp_tunnel_write(connection->tunnel, buffers);
    struct text_buffer *out = &buffers->out;
    size_t size = 0;
    const int error = out->size > 0 ? tcp_write(connection->tcp, out->text, out->size, &size) : 0;
    out->size -= size;
    memmove(out->text, out->text + size, out->size);
    return error == TCP_LATER ? 0 : error;
}

bool rtsp_connection_interleave(struct rtsp_connection *connection, struct rtsp_buffers *buffers,
                                int port, enum role role, struct rtsp_channels channels,
                                struct problem *problem)
{
    if (!connection->tunnel)
        connection->tunnel = rtsp_tunnel_open(connection->tcp, buffers, port, role, problem);
    if (connection->tunnel) rtsp_tunnel_set_channels(connection->tunnel, channels);
    return connection->tunnel != NULL;
}

void rtsp_connection_close(struct rtsp_connection *connection, struct rtsp_buffers *buffers)
{
    if (connection->tcp) rtsp_connection_write(connection, buffers);
    rtsp_tunnel_close(connection->tunnel, buffers);
    tcp_close(connection->tcp);
    *connection = (struct rtsp_connection){0};
}
