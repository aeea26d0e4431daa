#include "stream/sink/cue_inbox.h"

#include "base/numbers.h"

#include <stdlib.h>

enum { WINDOW = 1024, MAX_ASKS = 16, CUES_AT_A_TIME = 128 };

struct cue_slot {
    struct assembly *assembly;
    bool is_done;
    int asks;
};

static const size_t SLOT_BYTES = WINDOW * sizeof(struct cue_slot);

static void clear(struct cue_slot *slot, struct budget *budget)
{
    assembly_destroy(slot->assembly, budget);
    *slot = (struct cue_slot){0};
}

void cue_inbox_release(struct cue_inbox *inbox, struct budget *budget)
{
    if (!inbox->slots) return;
    for (int i = 0; i < WINDOW; i++) clear(&inbox->slots[i], budget);
    free(inbox->slots);
    budget_give_back(budget, SLOT_BYTES);
}

static void settle(struct cue_inbox *inbox, struct budget *budget)
{
    inbox->settled = max_int64(inbox->settled, inbox->known - 2 * (int64_t)WINDOW);
    for (; inbox->settled < inbox->known; inbox->settled++) {
        struct cue_slot *slot = &inbox->slots[inbox->settled % WINDOW];
        if (!slot->is_done && inbox->known - inbox->settled <= WINDOW) return;
        clear(slot, budget);
    }
}

void cue_inbox_expect(struct cue_inbox *inbox, int64_t count, double ask_at, struct budget *budget)
{
    if (count <= inbox->known) return;
    if (!inbox->slots) {
        if (!budget_take(budget, SLOT_BYTES)) return;
        inbox->slots = calloc(1, SLOT_BYTES);
        if (!inbox->slots) budget_give_back(budget, SLOT_BYTES);
        if (!inbox->slots) return;
    }
    if (inbox->settled == inbox->known || ask_at < inbox->ask_at) inbox->ask_at = ask_at;
    inbox->known = count;
    settle(inbox, budget);
}

struct event *cue_inbox_add(struct cue_inbox *inbox, const struct cue_message *cue, double ask_at,
                            struct budget *budget)
{
    const int64_t seq = cue->fragment.seq;
    cue_inbox_expect(inbox, seq + 1, ask_at, budget);
    if (seq < inbox->settled || seq >= inbox->known) return NULL;
    struct cue_slot *slot = &inbox->slots[seq % WINDOW];
    if (slot->is_done ||
        assembly_add(&slot->assembly, seq, &cue->fragment, budget) != ASSEMBLY_COMPLETE)
        return NULL;

    const struct typed_data content = {cue->type, (size_t)slot->assembly->total_bytes,
                                       slot->assembly->storage};
    struct event *event = event_create(EVENT_CUE, NULL, &content);
    clear(slot, budget);
    slot->is_done = true;
    settle(inbox, budget);
    if (!event) return NULL;
    event->figures[event->figure_count++] = cue->channel;
    event->position = cue->position;
    event->token = cue->fragment.seq;
    return event;
}

static void ask_for(const struct cue_slot *slot, int32_t seq, struct request_batch *batch)
{
    if (!slot->assembly) request_batch_add(batch, (struct resend_item){seq, ALL_FRAGMENTS});
    for (int i = 0; slot->assembly && i < slot->assembly->count; i++)
        if (!assembly_has_fragment(slot->assembly, i))
            request_batch_add(batch, (struct resend_item){seq, i});
}

double cue_inbox_service(struct cue_inbox *inbox, struct request_batch *batch, double retry_seconds)
{
    const double now = batch->path->desk->now.seconds;
    if (inbox->settled == inbox->known) return INFINITY;
    if (now < inbox->ask_at) return inbox->ask_at;
    int asked = 0;
    for (int64_t seq = inbox->settled; seq < inbox->known && asked < CUES_AT_A_TIME; seq++) {
        struct cue_slot *slot = &inbox->slots[seq % WINDOW];
        if (slot->asks++ == MAX_ASKS) slot->is_done = true;
        if (slot->is_done) continue;
        ask_for(slot, (int32_t)seq, batch);
        asked++;
    }
    request_batch_flush(batch);
    settle(inbox, &batch->path->desk->budget);
    return inbox->ask_at = now + retry_seconds;
}
