/* What sources and sinks say to each other, in no dialect. A message owns nothing: its pointers
 * lead into the packet it was parsed from, or into the memory of whoever is writing it.
 *
 * A *position* is a place on a source's time line: the seconds of audio that its sound card has
 * counted. A *time* is in seconds on the monotonic clock of whoever took it. */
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
    MAX_RESEND_ITEMS = 512,
    SILENT_END_FRAMES = 16, /* a gap after so much silence is not concealed */
    MAX_REPAIR_SPAN = 48,
    REPAIR_ENTRY_BYTES = 4,
    PACKET_COST_BYTES = 92,       /* what a packet of audio counts for, beyond its payload */
    DATA_HEADER_BYTES = 64,       /* what it usually takes in our dialect */
    FRAGMENT_OVERHEAD_BYTES = 80, /* a fragment holds the packet size less this */
    CUE_OVERHEAD_BYTES = 80,      /* likewise for a fragment of a cue */
};

/* How a source's time line lies on its own clocks. */
struct source_clock {
    uint64_t timeline;    /* random; the same for as long as the source lives */
    struct line card;     /* position to time */
    double burst_seconds; /* how long its sound card's buffer holds blocks back */
    double wall_offset;
};

struct format_message {
    struct format format;
    bool is_timed; /* false from a source that knows nothing of the fields below */
    struct source_clock clock;
    double origin;        /* the position of frame 0 of block 0, as decoded */
    double lag_seconds;   /* from the position of a block's end until it can be sent */
    double stamp_seconds; /* how often the source wants its time reported; 0 for never */
    int32_t first_seq;    /* the first block meant for this sink */
    int32_t first_cue;    /* and the first cue */
    bool follows_on;      /* it takes over from the stream before, which fades out as it fades in */
    struct typed_data metadata;
    double feedback_seconds; /* how often it wants feedback; 0 for never */
    bool tells_true_rate;    /* its measured rate follows its card within seconds */
    bool cannot_resend;      /* its dialect has no way to ask */
    bool fills_all_outlets;  /* with its first channel; only aoo1 can say this */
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

/* What a block was encoded from, so that an adapter need not encode it a second time over. */
struct original_block {
    struct planes audio;
    struct opus_tuning tuning;
};

struct data_message {
    struct fragment fragment;
    double measured_rate_hz;
    int32_t onset;
    bool is_layered;     /* see codec/layers.h */
    bool is_placeholder; /* empty: an adapter tells that the block has begun to arrive */
    const struct original_block *original; /* from a source, when first sent; else NULL */
};

struct repair_block {
    int32_t total_bytes;
    bool is_layered;
};

/* The sum of `span` fragments in a row, each times the next galois_next_factor() of the key. */
struct repair_message {
    int32_t first_seq, first_index, span;
    int32_t fragment_bytes; /* of all but each block's last */
    uint32_t key;
    int32_t onset;
    int block_count; /* 1 if they are all alike */
    const struct repair_block *blocks;
    size_t size;
    const uint8_t *bytes;
};

/* How a source's packets have arrived since the last report. */
struct feedback_message {
    double time;
    double bytes;          /* of all data and repair packets so far, with PACKET_COST_BYTES each */
    double delay_seconds;  /* the least of a new block's arrival time less its position */
    double noise_seconds;  /* by how much that may be too high by chance */
    double buffer_seconds; /* how long the fastest packets wait */
    bool gives_up_width_first;
};

/* A cue is a stream message: a content due at one sample. Cues have a seq of their own. */
struct cue_message {
    struct fragment fragment;
    double position;
    int32_t channel;
    int32_t type;
};

enum stream_end {
    STREAM_GOES_ON,
    STREAM_ENDED, /* as it was meant to sound */
    STREAM_CUT,   /* in the middle of the sound: the sink should soften the edge */
};

#define MAX_STREAM_FRAMES (INT64_C(1) << 48)

/* How far a stream reaches, so that a sink can tell that its last packets are missing. */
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

/* An invitation, an uninvitation, or the verdict on either. */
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
    int padded_bytes; /* MESSAGE_SOURCE_PING only, and not read back: the size to write it at */
};

/* A source tries one of its paths to a sink, and the sink answers by the same. */
struct check_message {
    uint64_t timeline; /* MESSAGE_CHECK only */
    double sent;
    int32_t path;   /* below MAX_SINK_PATHS */
    uint32_t paths; /* a bit for each that is in use; in the answer, that has lately been heard */
};

struct message {
    enum message_kind kind;
    int32_t to_id; /* ANY_ID only in messages to a sink */
    int32_t from_id;
    int32_t salt;        /* format, data, cue, repair, extent, recall and resend */
    bool is_translated;  /* an adapter has made it, of another dialect's packets */
    bool is_synthesized; /* or has made it up, in the name of a sink as that was listed */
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
