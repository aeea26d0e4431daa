/* The neutral messages that sources and sinks exchange. The engine in stream/ deals only in these;
 * wire/ and dialect/ translate them to and from packets. A message is plain data, for any thread,
 * and owns nothing: its pointers lead into the packet that it was parsed from, or into the memory
 * of whoever is writing it.
 *
 * A *position* is a place on a source's time line: the seconds of audio that its sound card has
 * counted. A *time* is in seconds on the monotonic clock of whoever took it. A *salt* is the random
 * number that identifies one stream of a source. An *onset* is the first of the sink's channels on
 * which a stream plays. */
#pragma once

#include "base/address.h"
#include "base/planes.h"
#include "base/typed_data.h"
#include "codec/format.h"
#include "time/line.h"

enum message_kind {
    /* To a sink. */
    MESSAGE_FORMAT,
    MESSAGE_DATA,
    MESSAGE_CUE,
    MESSAGE_REPAIR,
    MESSAGE_EXTENT,
    MESSAGE_VERDICT,
    MESSAGE_SOURCE_PING,
    MESSAGE_SOURCE_PONG,
    MESSAGE_CHECK,
    /* To a source. */
    MESSAGE_REQUEST, /* "send me the format of what you are playing"; no body */
    MESSAGE_RECALL,  /* "send me the format and extent of the stream with this salt"; no body */
    MESSAGE_RESEND,
    MESSAGE_ALIVE, /* "I am listening"; no body, no answer */
    MESSAGE_INVITE,
    MESSAGE_UNINVITE,
    MESSAGE_SINK_PING,
    MESSAGE_SINK_PONG,
    MESSAGE_FEEDBACK,
    MESSAGE_CHECKED,
};

enum {
    ALL_FRAGMENTS = -1,
    MAX_RESEND_ITEMS = 512, /* bounds the parser's array; further items of a request are ignored */
    SILENT_END_FRAMES = 16, /* a gap that follows this much silence is not concealed */
    MAX_REPAIR_SPAN = 48,   /* the most fragments that one repair packet covers */
    REPAIR_ENTRY_BYTES = 4, /* for each block in a repair packet's list of sizes */
    PACKET_COST_BYTES = 92, /* DATA_HEADER_BYTES plus 28 for IPv4 and UDP */
    DATA_HEADER_BYTES = 64, /* the usual header of a data message in our dialect */
    FRAGMENT_OVERHEAD_BYTES = 80, /* a fragment holds the packet size less this */
    CUE_OVERHEAD_BYTES = 80,      /* likewise for a fragment of a cue */
};

/* How a source's positions relate to its monotonic clock and its wall clock. */
struct source_clock {
    uint64_t timeline;    /* random; the same for as long as the source lives */
    struct line card;     /* maps a position to a time */
    double burst_seconds; /* how long its sound card's buffer holds blocks back */
    double wall_offset;   /* its wall clock minus its monotonic clock */
};

struct format_message {
    struct format format;
    bool is_timed; /* false if the source sends none of the fields below */
    struct source_clock clock;
    double origin;        /* the position of frame 0 of block 0, as decoded */
    double lag_seconds;   /* from the position of a block's end until it can be sent */
    double stamp_seconds; /* how often the source wants its time reported; 0 for never */
    int32_t first_seq;    /* the first block meant for this sink */
    int32_t first_cue;    /* and the first cue */
    bool follows_on;      /* it replaces the previous stream, with a cross-fade */
    struct typed_data metadata;
    double feedback_seconds; /* how often it wants feedback; 0 for never */
    bool tells_true_rate;    /* its measured rate follows its sound card within seconds */
    bool cannot_resend;      /* its dialect has no resend request */
    bool fills_all_outlets;  /* play its first channel on all outputs; only aoo1 can ask for this */
};

/* Part of a block or of a cue. An empty block has no bytes, and total_bytes and count 0. */
struct fragment {
    int32_t seq;
    int32_t total_bytes;
    int32_t count;
    int32_t index;
    size_t size;
    const uint8_t *bytes;
};

/* The audio that a block was encoded from, so that an adapter that encodes it differently need not
 * decode it first. */
struct original_block {
    struct planes audio;
    struct encoder_tuning tuning;
};

struct data_message {
    struct fragment fragment;
    double measured_rate_hz;
    int32_t onset;
    bool is_layered; /* see codec/layers.h */
    /* It has no bytes: an adapter reports that the block has begun to arrive. */
    bool is_placeholder;
    /* Set by a source when it first sends a block; else NULL. */
    const struct original_block *original;
};

struct repair_block {
    int32_t total_bytes;
    bool is_layered;
};

/* Forward error correction: the sum of `span` consecutive fragments, each multiplied by the next
 * galois_next_factor() of `key`. */
struct repair_message {
    int32_t first_seq, first_index, span;
    int32_t fragment_bytes; /* the size of each fragment but a block's last */
    uint32_t key;
    int32_t onset;
    int block_count; /* 1 if all blocks are alike */
    const struct repair_block *blocks;
    size_t size;
    const uint8_t *bytes;
};

/* How a source's packets have arrived since the last report. */
struct feedback_message {
    double time;
    double bytes;          /* of all data and repair packets so far, with PACKET_COST_BYTES each */
    double delay_seconds;  /* the least arrival time minus position, over new blocks */
    double noise_seconds;  /* how much of that delay may be due to jitter alone */
    double buffer_seconds; /* how long the fastest packets wait */
    bool gives_up_width_first; /* on a narrow path, reduce stereo width before resolution */
};

/* A cue is a stream message: typed data that is due at one sample. Cues have their own sequence
 * numbers. */
struct cue_message {
    struct fragment fragment;
    double position;
    int32_t channel;
    int32_t type;
};

enum stream_end {
    STREAM_GOES_ON,
    STREAM_ENDED, /* where the sound was meant to end */
    STREAM_CUT,   /* in the middle of the sound: the sink should fade it out */
};

#define MAX_STREAM_FRAMES (INT64_C(1) << 48)

/* How long a stream is, so that a sink can tell that its last packets are missing. */
struct extent_message {
    int32_t cues; /* how many there have been */
    enum stream_end end;
    int64_t frames; /* its length as decoded, unless it goes on */
};

struct resend_item {
    int32_t seq;
    int32_t fragment; /* or ALL_FRAGMENTS */
};

enum resend_kind {
    RESEND_BLOCKS,
    RESEND_BLOCKS_URGENTLY, /* even if an answer is already under way */
    RESEND_CUES,
};

struct resend_message {
    enum resend_kind kind;
    int count; /* 1 to MAX_RESEND_ITEMS */
    const struct resend_item *items;
};

/* An invitation, an uninvitation, or the verdict (the answer) on either. */
struct invitation_message {
    int32_t token;
    struct typed_data metadata; /* MESSAGE_INVITE only */
    bool accepted;              /* MESSAGE_VERDICT only */
};

struct ping_message {
    double sent; /* when the ping left; a pong repeats it */
    /* The rest is for pongs. */
    double received, answered;
    double wall_offset;        /* MESSAGE_SINK_PONG only */
    double loss;               /* MESSAGE_SINK_PONG only: blocks not there in time, 0 to 1 */
    struct source_clock clock; /* MESSAGE_SOURCE_PONG; MESSAGE_SOURCE_PING has its timeline only */
    int padded_bytes; /* MESSAGE_SOURCE_PING only: pad the packet to this size. Never parsed. */
};

/* A source tests one of its paths to a sink, and the sink answers on the same path. */
struct check_message {
    uint64_t timeline; /* MESSAGE_CHECK only */
    double sent;
    int32_t path;   /* below MAX_SINK_PATHS */
    uint32_t paths; /* a bit for each path in use; in the answer, for each heard lately */
};

struct message {
    enum message_kind kind;
    int32_t to_id; /* ANY_ID only in messages to a sink */
    int32_t from_id;
    int32_t salt;        /* format, data, cue, repair, extent, recall and resend */
    bool is_translated;  /* an adapter has translated it from another dialect's packets */
    bool is_synthesized; /* an adapter has made it up, in the name of a sink that the user added */
    union {
        struct format_message format;
        struct data_message data;
        struct cue_message cue;
        struct repair_message repair;
        struct feedback_message feedback;
        struct extent_message extent;
        struct resend_message resend;
        struct invitation_message invitation;
        struct ping_message ping;
        struct check_message check;
    };
};

static inline bool message_is_for_sink(const struct message *message)
{
    return message->kind < MESSAGE_REQUEST;
}
