/* Parses and writes the packets that AOO 2.0's sources and sinks exchange, field by field, for
 * dialect/aoo2/. A parsed packet points into the bytes that it came from. Stateless; any thread. */
#pragma once

#include "wire/wire.h"

#define AOO2_SINK_PREFIX "/aoo/sink/"
#define AOO2_SOURCE_PREFIX "/aoo/src/"

/* An extra last argument, which AOO 2.0 ignores. A packet that has it is *signed*: its sender is an
 * aoo~, and speaks our own dialect too. */
#define AOO2_SIGNATURE "aoo~"

enum aoo2_verb {
    /* To a sink. */
    AOO2_START,
    AOO2_DATA,
    AOO2_STOP,
    AOO2_DECLINE,
    AOO2_SOURCE_PING,
    AOO2_SOURCE_PONG,
    /* To a source. */
    AOO2_ASK_START,
    AOO2_ASK_STOP,
    AOO2_RESEND,
    AOO2_INVITE,
    AOO2_UNINVITE,
    AOO2_SINK_PING,
    AOO2_SINK_PONG,
    AOO2_VERB_COUNT,
};

/* Only data and resend requests have the binary form. */
enum aoo2_form { AOO2_BINARY, AOO2_OSC };

enum {
    AOO2_TO_SOURCE = 0x80, /* a binary packet's first byte */
    AOO2_TO_SINK = 0x81,
    AOO2_LONG_IDS = 0x80,     /* in its second */
    AOO2_MASK_FRAGMENTS = 16, /* the width of a resend request's bit mask */
    AOO2_UNKNOWN_SEQ = -1,    /* on the wire, in a `stop` */
};

enum aoo2_data_flag {
    AOO2_HAS_RATE = 0x01,
    AOO2_IS_SPLIT = 0x02,
    AOO2_HAS_SECTION = 0x04,
    AOO2_IS_XRUN = 0x08,
    AOO2_HAS_STAMP = 0x10,
};

struct aoo2_start {
    int32_t first_seq;
    int32_t format_id;    /* the sink reads the format only if this has changed */
    struct format format; /* when parsed, it has not been checked with format_problem() */
    uint64_t stamp;
    int32_t latency_frames, codec_delay_frames;
    struct typed_data metadata;
};

/* A block is its section of stream messages, if any, and then its audio. Its fragments may have
 * any lengths. An empty block has no bytes, and total_bytes and count 0. */
struct aoo2_data {
    struct fragment fragment;
    int32_t section_bytes;
    int32_t onset;
    bool is_xrun;
    double measured_rate_hz; /* 0 if absent, like the stamp */
    uint64_t stamp;
};

/* NTP times. A ping has only the first. */
struct aoo2_ping {
    uint64_t sent, received, answered;
    float loss; /* AOO2_SINK_PONG only */
};

struct aoo2_packet {
    enum aoo2_verb verb;
    int32_t to_id, from_id;
    int32_t stream; /* or the token of an invitation, which is the id of the stream asked for */
    bool is_signed;
    union {
        struct aoo2_start start;
        struct aoo2_data data;
        int32_t stop_seq; /* the seq after the last block; any negative one is unknown */
        struct resend_message resend;
        struct typed_data metadata; /* AOO2_INVITE */
        struct aoo2_ping ping;
    };
};

struct aoo2_parsed {
    struct aoo2_packet packet;
    struct resend_item items[MAX_RESEND_ITEMS];
};

static inline bool aoo2_is_for_sink(enum aoo2_verb verb)
{
    return verb < AOO2_ASK_START;
}

/* The last part of the verb's OSC address. */
const char *aoo2_verb_name(enum aoo2_verb verb);

bool aoo2_recognises(const uint8_t *bytes, size_t size);

/* After WIRE_OK: ids, seqs, sizes and onsets are not negative; the section and the fragment are no
 * longer than the block, nor is there an empty fragment in one that has bytes; the index is below
 * the count; and a resend request's items are as validate_message() wants them. */
enum wire_result aoo2_parse(const uint8_t *bytes, size_t size, struct aoo2_parsed *parsed);

/* Returns the size, or 0 if it does not fit. */
size_t aoo2_write(const struct aoo2_packet *packet, enum aoo2_form form, uint8_t *bytes,
                  size_t capacity);
