/* One stream on its way out: a note, or a stretch of audio in one format. It is encoded once and
 * sent to every active target, and lives on after its end to answer requests. */
#pragma once

#include "codec/codec.h"
#include "stream/source/history.h"
#include "stream/source/packer.h"
#include "stream/source/station.h"

/* One target's part in the stream. */
struct share {
    bool is_open;
    int32_t salt;
    int32_t first_seq, first_cue;

    /* Only while its path is too narrow, or needs smaller packets. */
    struct history own_blocks, own_cues;
    struct encoder *own_encoder;
};

struct outflow {
    struct outflow *older;
    uint64_t serial;
    struct station *station;
    struct format_message description;
    int32_t salt; /* changes for newcomers once a share has been closed, which may be theirs */

    /* Only while it is being captured. */
    struct packer packer;
    struct encoder *encoder;
    const struct resample_filter *filter;
    int64_t first_frame;
    int card_rate_hz;
    const struct original_block *original; /* while a new block is being delivered */

    int32_t next_seq;
    struct history blocks, cues;
    struct extent_message extent;
    double extent_at, extent_interval;
    double finished_at;

    struct share *shares; /* by target slot */
    int share_count;
    uint8_t metadata[];
};

struct outflow_plan {
    uint64_t serial;
    struct format format;
    struct span span;
    bool follows_on;
    struct typed_data metadata;
};

/* Feed it `first` next. NULL without memory. */
struct outflow *outflow_create(struct station *station, const struct outflow_plan *plan,
                               const struct chunk *first);
void outflow_destroy(struct outflow *outflow);

static inline bool outflow_is_capturing(const struct outflow *outflow)
{
    return outflow->encoder;
}

/* After its end it still needs chunks, for the pace at which to send what the filters hold. */
void outflow_feed(struct outflow *outflow, const struct chunk *chunk);

/* Fades out from `frame` on, or with 0 `fade_frames` stops just before it. */
void outflow_end(struct outflow *outflow, int64_t frame, int fade_frames);

/* Ends with the last block sent: no more audio is coming. */
void outflow_cut(struct outflow *outflow);

void outflow_add_cue(struct outflow *outflow, double position, int32_t channel,
                     const struct typed_data *content);

/* The age up to which audio may be resent. */
double outflow_history_seconds(const struct station *station);

/* Fits its history to the station's settings and sinks. */
void outflow_configure(struct outflow *outflow);
