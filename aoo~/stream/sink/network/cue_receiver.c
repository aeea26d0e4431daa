#include "stream/sink/network/cue_receiver.h"

#include "base/numbers.h"

#include <stdlib.h>

enum {
    WINDOW = 1024,       /* a missing cue is given up when this many later ones have been sent */
    MAX_ASKS = 16,       /* or after this many requests */
    CUES_AT_A_TIME = 128 /* bounds the burst of answers to one round of requests */
};

struct cue_slot {
    struct fragment_buffer *buffer;
    bool is_done;
    int asks;
};

static const size_t SLOT_BYTES = WINDOW * sizeof(struct cue_slot);

static void clear(struct cue_slot *slot, struct memory_budget *budget)
{
    fragment_buffer_destroy(slot->buffer, budget);
    *slot = (struct cue_slot){0};
}

void cue_receiver_release(struct cue_receiver *cues, struct memory_budget *budget)
{
    if (!cues->slots) return;
    for (int i = 0; i < WINDOW; i++) clear(&cues->slots[i], budget);
    free(cues->slots);
    memory_budget_give_back(budget, SLOT_BYTES);
}

static void settle(struct cue_receiver *cues, struct memory_budget *budget)
{
    cues->settled = max_int64(cues->settled, cues->known - 2 * (int64_t)WINDOW);
    for (; cues->settled < cues->known; cues->settled++) {
        struct cue_slot *slot = &cues->slots[cues->settled % WINDOW];
        if (!slot->is_done && cues->known - cues->settled <= WINDOW) return;
        clear(slot, budget);
    }
}

void cue_receiver_expect(struct cue_receiver *cues, int64_t count, double ask_at,
                         struct memory_budget *budget)
{
    if (count <= cues->known) return;
    if (!cues->slots) {
        if (!memory_budget_take(budget, SLOT_BYTES)) return;
        cues->slots = calloc(1, SLOT_BYTES);
        if (!cues->slots) memory_budget_give_back(budget, SLOT_BYTES);
        if (!cues->slots) return;
    }
    if (cues->settled == cues->known || ask_at < cues->ask_at) cues->ask_at = ask_at;
    cues->known = count;
    settle(cues, budget);
}

struct event *cue_receiver_add(struct cue_receiver *cues, const struct cue_message *cue,
                               double ask_at, struct memory_budget *budget)
{
    const int64_t seq = cue->fragment.seq;
    cue_receiver_expect(cues, seq + 1, ask_at, budget);
    if (seq < cues->settled || seq >= cues->known) return NULL;
    struct cue_slot *slot = &cues->slots[seq % WINDOW];
    if (slot->is_done ||
        fragment_buffer_add(&slot->buffer, seq, &cue->fragment, budget) != FRAGMENT_COMPLETES)
        return NULL;

    const struct typed_data content = {cue->type, (size_t)slot->buffer->total_bytes,
                                       slot->buffer->storage};
    struct event *event = event_create(EVENT_CUE, NULL, &content);
    clear(slot, budget);
    slot->is_done = true;
    settle(cues, budget);
    if (!event) return NULL;
    event->figures[event->figure_count++] = cue->channel;
    event->position = cue->position;
    event->cue_seq = cue->fragment.seq;
    return event;
}

static void ask_for(const struct cue_slot *slot, int32_t seq, struct nack_batch *batch)
{
    if (!slot->buffer) nack_batch_add(batch, (struct resend_item){seq, ALL_FRAGMENTS});
    for (int i = 0; slot->buffer && i < slot->buffer->count; i++)
        if (!fragment_buffer_has_fragment(slot->buffer, i))
            nack_batch_add(batch, (struct resend_item){seq, i});
}

double cue_receiver_service(struct cue_receiver *cues, struct nack_batch *batch, double now,
                            double retry_seconds, struct memory_budget *budget)
{
    if (cues->settled == cues->known) return INFINITY;
    if (now < cues->ask_at) return cues->ask_at;
    int asked = 0;
    for (int64_t seq = cues->settled; seq < cues->known && asked < CUES_AT_A_TIME; seq++) {
        struct cue_slot *slot = &cues->slots[seq % WINDOW];
        if (slot->asks++ == MAX_ASKS) slot->is_done = true;
        if (slot->is_done) continue;
        ask_for(slot, (int32_t)seq, batch);
        asked++;
    }
    nack_batch_flush(batch);
    settle(cues, budget);
    return cues->ask_at = now + retry_seconds;
}
