/* One call's exchange with one far end, in both directions. */
#pragma once

#include "dialect/dialect.h"
#include "wire/aoo2/packet.h"

struct talk {
    const struct adapter_context *context;
    struct endpoint far_end;
    enum aoo2_form form;
};

static inline double talk_seconds(const struct talk *talk)
{
    return talk->context->now.seconds;
}

/* These fill in the ids. */
void talk_send(const struct talk *talk, struct aoo2_packet packet);
void talk_hand_in(const struct talk *talk, struct message message);

/* In our own dialect, as it is. */
void talk_pass_on(const struct adapter_context *context, const struct address *to,
                  const struct message *message);

void talk_complain(const struct talk *talk, const char *reason);

/* The content, or none and a complaint if it is past our limit. */
struct typed_data talk_vet_metadata(const struct talk *talk, struct typed_data metadata);

/* The NTP time of a time on our clock. */
uint64_t talk_stamp(const struct talk *talk, double seconds);

enum { REMEMBERED_PINGS = 64 };

/* The engine wants a ping's time back exactly, and an NTP time is too coarse for that. */
struct ping_log {
    struct {
        uint64_t stamp;
        double sent;
    } entries[REMEMBERED_PINGS];
    unsigned count;
};

void talk_ping(const struct talk *talk, struct ping_log *log, double sent);

/* False unless the stamp is that of one of the pings. */
bool ping_log_find(const struct ping_log *log, uint64_t stamp, double *sent);

/* Answers the ping with this stamp. */
void talk_pong(const struct talk *talk, uint64_t stamp, double loss);
