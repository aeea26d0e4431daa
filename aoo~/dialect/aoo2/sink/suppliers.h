/* A sink's half of the adapter: the sources of AOO 2.0 that it hears. */
#pragma once

#include "dialect/aoo2/far_ends.h"
#include "dialect/aoo2/sink/early.h"

/* Begins as all zeros. */
struct suppliers {
    struct far_ends far_ends;
    struct early early;
    size_t joining_bytes;
    double due, tidy_at;
};

void suppliers_release(struct suppliers *suppliers);
void suppliers_read(struct suppliers *suppliers, const struct talk *talk,
                    const struct aoo2_packet *packet);
void suppliers_write(struct suppliers *suppliers, const struct talk *talk,
                     const struct message *message);

/* This source has turned to our own dialect. */
void suppliers_forget(struct suppliers *suppliers, const struct adapter_context *context,
                      const struct address *from, int32_t id);

double suppliers_service(struct suppliers *suppliers, const struct adapter_context *context);
