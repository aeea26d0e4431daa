/* The source's half of the aoo2 adapter. It finds the session of the sink that each packet or
 * message is about. Under `protocol auto`, it passes messages on in our own dialect until that sink
 * proves to be AOO 2.0. Network thread. */
#pragma once

#include "dialect/aoo2/source/session.h"

/* Begins as all zeros. */
struct aoo2_source_adapter {
    struct aoo2_session_table sessions;
    double due;

    /* While a packet from a member of a multicast group is being answered, the group's session;
     * else NULL. */
    struct aoo2_sink_session *group;
};

void aoo2_source_adapter_release(struct aoo2_source_adapter *adapter);
void aoo2_source_adapter_write(struct aoo2_source_adapter *adapter, const struct aoo2_io *io,
                               const struct message *message);
void aoo2_source_adapter_read(struct aoo2_source_adapter *adapter, struct aoo2_io *io,
                              const struct aoo2_packet *packet);

/* Notes that this sink has sent a message in our own dialect. */
void aoo2_source_adapter_observe(struct aoo2_source_adapter *adapter,
                                 const struct adapter_context *context, const struct address *from,
                                 int32_t id);

/* Returns when to call again. */
double aoo2_source_adapter_service(struct aoo2_source_adapter *adapter,
                                   const struct adapter_context *context);
