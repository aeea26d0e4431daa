/* The input and output of the aoo2 adapter for one far end: it sends packets there, and delivers
 * messages to the engine in its name. The struct lives on the stack, for one call of the adapter.
 * Network thread. */
#pragma once

#include "dialect/dialect.h"
#include "wire/aoo2/packet.h"

struct aoo2_io {
    const struct adapter_context *context;
    struct endpoint far_end;
    enum aoo2_form form;
};

static inline double aoo2_io_seconds(const struct aoo2_io *io)
{
    return io->context->now.seconds;
}

/* To the far end, and to the engine. Both fill in the ids. */
void aoo2_io_send(const struct aoo2_io *io, struct aoo2_packet packet);
void aoo2_io_deliver(const struct aoo2_io *io, struct message message);

/* Sends a message in our own dialect, untranslated. */
void aoo2_io_send_untranslated(const struct adapter_context *context, const struct address *to,
                               const struct message *message);

void aoo2_io_report_problem(const struct aoo2_io *io, const char *reason);

/* Returns the metadata if it is valid, and otherwise none. Reports a problem if it is too large. */
struct typed_data aoo2_io_validate_metadata(const struct aoo2_io *io, struct typed_data metadata);

/* Converts a time on our monotonic clock to an NTP timestamp. */
uint64_t aoo2_io_stamp(const struct aoo2_io *io, double seconds);
