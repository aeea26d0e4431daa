/* A source's half of the adapter: finds the sink that each message is about, and under
 * `protocol auto` the dialect that it speaks. */
#pragma once

#include "dialect/aoo2/source/recipient.h"

/* Begins as all zeros. */
struct recipients {
    struct far_ends far_ends;
    double due;

    /* While a member of a group is being answered: the entry for the group. */
    struct recipient *group;
};

void recipients_release(struct recipients *recipients);
void recipients_write(struct recipients *recipients, const struct talk *talk,
                      const struct message *message);
void recipients_read(struct recipients *recipients, struct talk *talk,
                     const struct aoo2_packet *packet);

/* This sink has spoken our own dialect. */
void recipients_overhear(struct recipients *recipients, const struct adapter_context *context,
                         const struct address *from, int32_t id);

double recipients_service(struct recipients *recipients, const struct adapter_context *context);
