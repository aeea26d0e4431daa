/* Decides where streams begin and end: at `start` and `stop`, where the gate opens and closes, at
 * a change of format, and wherever the captured audio has a gap. */
#pragma once

#include "stream/source/command.h"
#include "stream/source/outflow.h"

struct phrasing {
    struct station *station;
    struct format format;

    struct outflow *newest;  /* the list of all that are still of use */
    struct outflow *current; /* the one whose end is open */
    uint64_t stream_count;

    struct fifo marks;
    int mark_count;
    uint64_t marks_done;
    struct source_command *start; /* the latest, for its metadata; NULL while stopped */
    bool wants_restart;
    int64_t last_loud_frame;

    /* The last chunk. With the gate on, its audio is kept to lead into the next attack. */
    struct chunk previous;
    bool has_previous_audio;
    double previous_at;
    float *previous_samples;
};

void phrasing_release(struct phrasing *phrasing);

/* Takes over the order. */
void phrasing_add_mark(struct phrasing *phrasing, struct source_command *mark);

void phrasing_feed(struct phrasing *phrasing, const struct chunk *chunk);

/* Ends streams whose audio has ceased, and frees old ones. Returns when to call again. */
double phrasing_service(struct phrasing *phrasing);

/* There is nothing to send before the audio up to the first of these frames has come, or loud
 * audio after the second. */
int64_t phrasing_next_frame(const struct phrasing *phrasing);
int64_t phrasing_rest_frame(const struct phrasing *phrasing);

/* Whether no stream needs more audio. */
bool phrasing_is_idle(const struct phrasing *phrasing);
