/* What the two ends of a check tell each other, as the metadata of invitations; declining one
 * acknowledges it. The checker asks, and asks again until it has the answer. Pure functions.
 *
 *     HELLO                 -> WELCOME, with a token; or REFUSAL
 *     for each round:  RUN  -> RUNNING, and both ends send their load
 *                      STOP -> STOPPED, each with what its end has sent
 *                      ASK  -> RESULT, of the direction towards the listener
 *     BYE
 *
 * All after WELCOME carry the token, which proves that the checker receives at its address. Round 0
 * finds the MTU and the round trip, and has no ASK. */
#pragma once

#include "program/aoo/check/advice.h"

enum {
    CHECK_ID = 25451, /* of each end's source and sink; no patch is likely to have it */
    KNOCK_ID,         /* of an object without a key, which only shows that the listener is there */
    CHECK_VERSION = 1,
    MAX_CHECK_ROUND = 2,

    /* This passes the least MTU. A HELLO is padded to it, so that a forged one gains little. */
    SIGNALLING_BYTES = 364,
    SHORT_SIGNALLING_BYTES = 16 /* WELCOME, REFUSAL and RUNNING */
};

enum signalling_kind {
    SIGNALLING_HELLO,
    SIGNALLING_WELCOME,
    SIGNALLING_REFUSAL,
    SIGNALLING_RUN,
    SIGNALLING_RUNNING,
    SIGNALLING_STOP,
    SIGNALLING_STOPPED,
    SIGNALLING_ASK,
    SIGNALLING_RESULT,
    SIGNALLING_BYE
};

enum check_refusal { REFUSED_BUSY, REFUSED_VERSION, REFUSED_LOAD };

struct check_round {
    struct check_load out, back; /* towards the listener, and from it */
    double seconds;
};

struct sent_summary {
    double seconds;
    double packet_bytes;      /* the largest that the path is known to carry, or that were tried */
    struct own_stalls stalls; /* from the start of the stream */
};

/* No packets in the findings mean that none has come. */
struct direction_result {
    struct path_findings findings;
    struct path_advice advice;
};

struct signalling_message {
    int version, round;
    enum signalling_kind kind;
    uint64_t token;
    union {
        enum check_refusal refusal;
        struct check_round run;
        struct sent_summary summary;         /* STOP and STOPPED */
        struct advice_conditions conditions; /* ASK */
        struct direction_result result;
    };
};

/* Returns its size. */
size_t signalling_write(const struct signalling_message *message, uint8_t bytes[SIGNALLING_BYTES]);

/* The bytes may be forged. Numbers come out finite, and those of a summary or of conditions in
 * range. Of another version, only the header is read. */
bool signalling_read(const uint8_t *bytes, size_t size, struct signalling_message *message);

/* Whether a listener takes it. */
bool check_round_is_bounded(const struct check_round *round);
