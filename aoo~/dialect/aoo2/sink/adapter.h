/* The sink's half of the aoo2 adapter. It keeps a session for each AOO 2.0 source that it hears,
 * passes each packet to that session's stream, and translates the engine's answers. Network
 * thread. */
#pragma once

#include "dialect/aoo2/session_table.h"
#include "dialect/aoo2/sink/pending_packets.h"

/* Begins as all zeros. */
struct aoo2_sink_adapter {
    struct aoo2_session_table sessions;
    struct aoo2_pending_packets pending;
    size_t reassembly_bytes;
    double due, expire_at;
};

void aoo2_sink_adapter_release(struct aoo2_sink_adapter *adapter);
void aoo2_sink_adapter_read(struct aoo2_sink_adapter *adapter, const struct aoo2_io *io,
                            const struct aoo2_packet *packet);
void aoo2_sink_adapter_write(struct aoo2_sink_adapter *adapter, const struct aoo2_io *io,
                             const struct message *message);

/* Ends the session of a source that has switched to our own dialect. */
void aoo2_sink_adapter_forget(struct aoo2_sink_adapter *adapter,
                              const struct adapter_context *context, const struct address *from,
                              int32_t id);

/* Returns when to call again. */
double aoo2_sink_adapter_service(struct aoo2_sink_adapter *adapter,
                                 const struct adapter_context *context);
