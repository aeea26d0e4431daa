/* Judges what a speaker of support/world.h has played, and the events in a log. Spans are in true
 * seconds, and are cut to what has been recorded. Including this is all that a test needs. */
#pragma once

#include "base/numbers.h"
#include "support/check.h"
#include "support/world.h"

/* The first recorded frame at or after this time. */
int64_t frame_at(const struct speaker *speaker, double seconds);

static inline float sample_at(const struct speaker *speaker, int channel, int64_t frame)
{
    return speaker->samples[frame * speaker->channels + channel];
}

struct range {
    double least, most;
};

/* From capture to output, by the probe's hands in `channel` and the next. NaN in silence. */
double latency_ms_on(const struct speaker *speaker, int channel, double seconds);
double latency_ms(const struct speaker *speaker, double seconds);

/* Over all frames of the span that sound at about their full level. */
struct range latency_range_ms(const struct speaker *speaker, double from, double to);

struct tone_fit {
    double level;
    double lag_seconds; /* behind the tone of support/signals.h, within half a period */
    double residual;    /* the peak of a tone as strong as all else */
};

struct tone_fit fit_tone(const struct speaker *speaker, int channel, double hz, double from,
                         double to);

/* For how long the tone is off its level by a tenth, or less than 30 dB above all else.
 * Concealment mends a tone unseen, so while it is on, each gap in any source counts too. */
double damaged_ms_of(const struct speaker *speaker, int channel, struct signal tone, double from,
                     double to);
double damaged_ms(const struct speaker *speaker, double from, double to); /* the probe's tone */

/* NaN if a sample is. */
double peak(const struct speaker *speaker, int channel, double from, double to);
double largest_step(const struct speaker *speaker, int channel, double from, double to);

/* The furthest that a sample lies from where the two before it would take the probe's tone. A cut
 * gives about the size of its step; a fade of 4 ms stays below 0.002. */
double largest_click(const struct speaker *speaker, int channel, double from, double to);
#define NO_CLICK 0.01

/* The frames that lie between the first and the last sample above the threshold. */
struct sound {
    int64_t first, frames;
    double seconds; /* of the first; NaN without any */
};

struct sound find_sound(const struct speaker *speaker, int channel, double threshold, double from,
                        double to);

/* The source's frame that the noise signal had where the speaker plays this one, searching up to
 * `most`; or -1. */
int64_t find_noise(const struct speaker *speaker, int64_t frame, int64_t most);

/* The samples in the span, on any channel, that do not continue the noise exactly. */
int64_t wrong_noise_samples(const struct speaker *speaker, double from, double to);

int count_events(const struct event_log *log, enum event_kind kind);
double sum_events(const struct event_log *log, enum event_kind kind); /* their first figures */

/* From 0, or from -1 for the last. It fails the test if there is none. */
const struct logged_event *nth_event(const struct event_log *log, enum event_kind kind, int n);

void expect_one_complaint(const struct event_log *log, const char *words);
void assert_content(struct typed_data content, int32_t type, const void *bytes, size_t size);

/* The life of a stream as a patch sees it: "add format start state2 latency state1". It leaves out
 * pings, time stamps, statistics and counts of blocks. The text lasts until the next call. */
const char *event_story(const struct event_log *log);

/* These ask for statistics, which takes the world a moment, and return the last of that name. */
double speaker_stat(struct speaker *speaker, const char *name);
double mic_stat(struct mic *mic, const char *name);
