/* The one stream that a sink of AOO 2.0 is being sent. Its seqs are the engine's. */
#pragma once

#include "base/bucket.h"
#include "dialect/aoo2/source/enclosures.h"
#include "dialect/aoo2/talk.h"

enum { FIRST_CUES = 64 };

/* Begins as all zeros. */
struct feed {
    bool is_open;
    bool is_mute; /* AOO 2.0 cannot play its format */
    int32_t salt, id;
    struct format_message description; /* without the metadata */
    struct extent_message extent;
    int32_t first_seq, next_seq;
    struct enclosures enclosures;
    uint64_t first_cues; /* a bit for each of the first FIRST_CUES that the engine has sent */
    struct bucket resent_sections;
};

/* In place of the one before. Its id is the salt, until the owner changes that. */
void feed_open(struct feed *feed, const struct talk *talk, const struct message *format);

/* Only the id is left. */
void feed_close(struct feed *feed);

static inline bool feed_carries(const struct feed *feed, int32_t salt)
{
    return feed->is_open && feed->salt == salt;
}

/* Whether its last block has gone. */
bool feed_is_over(const struct feed *feed);

/* These take messages with its salt. */
void feed_send_start(struct feed *feed, const struct talk *talk,
                     const struct format_message *format);
void feed_send_data(struct feed *feed, const struct talk *talk, const struct data_message *data);
void feed_take_cue(struct feed *feed, const struct talk *talk, const struct cue_message *cue);
void feed_take_extent(struct feed *feed, const struct talk *talk,
                      const struct extent_message *extent);

/* Of any stream, so that a sink gives up on one that we do not know. */
void feed_send_stop(const struct feed *feed, const struct talk *talk, int32_t id);

/* Sends the fragments of sections that are asked for, and asks the engine for the audio. */
void feed_resend(struct feed *feed, const struct talk *talk, const struct resend_message *resend);
