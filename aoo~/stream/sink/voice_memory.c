/* A voice's birth and end, on the network thread. */
#include "stream/sink/voice.h"

#include <math.h>
#include <stdlib.h>

/* Large streams leave a reserve, in which small ones can go on with their next notes. */
enum { SPARE_BLOCKS = 4, SMALL_BYTES = 1 << 20, RESERVE_BYTES = 16 << 20 };

void voice_destroy(struct voice *voice, struct filter_cache *filters, struct budget *budget)
{
    reader_release(&voice->reader);
    filter_cache_return(filters, voice->filter);
    budget_give_back(budget, voice->budgeted_bytes);
    free(voice->start_event);
    free(voice);
}

static bool equip(struct voice *voice, struct filter_cache *filters, struct budget *budget)
{
    const struct voice_plan *plan = &voice->plan;
    const struct format *format = &plan->description.format;
    const bool is_untouched = !plan->is_steered && format->rate_hz == plan->output_rate_hz;
    voice->filter = filter_cache_borrow(filters, is_untouched ? RESAMPLE_HOLD : plan->method,
                                        format->rate_hz, plan->output_rate_hz);
    if (!voice->filter) return false;

    const size_t bytes = sizeof *voice +
                         reader_memory_bytes(format, voice->filter, plan->predicts) +
                         resample_filter_memory_bytes(voice->filter);
    if (!budget_take(budget, bytes)) return false;
    voice->budgeted_bytes = bytes;
    if (!reader_init(&voice->reader, format, plan->description.first_seq, voice->filter,
                     plan->predicts))
        return false;

    const double blocks = plan->ring_seconds / format_block_seconds(format) + SPARE_BLOCKS;
    voice->reader.ring = block_ring_create((int64_t)blocks, budget);
    return voice->reader.ring;
}

/* Blocks are paid for as they come, but a stream that could never fit is better not begun. */
static bool could_fit(const struct voice_plan *plan, struct budget *budget)
{
    const struct format *format = &plan->description.format;
    const double block_bytes =
        (double)sizeof(struct assembly) +
        (format->codec == CODEC_PCM ? (double)format_max_block_bytes(format) : 0);
    const double reserve =
        block_bytes * plan->ring_seconds / format_block_seconds(format) > SMALL_BYTES
            ? RESERVE_BYTES
            : 0;
    return budget_allows(
        budget,
        reserve + block_bytes * (plan->ring_seconds / format_block_seconds(format) + SPARE_BLOCKS));
}

struct voice *voice_create(const struct voice_plan *plan, struct filter_cache *filters,
                           struct budget *budget)
{
    struct voice *voice = could_fit(plan, budget) ? calloc(1, sizeof *voice) : NULL;
    if (!voice) return NULL;
    voice->command = (struct mixer_command){.kind = MIXER_NEW_VOICE, .voice = voice};
    voice->plan = *plan;
    voice->plan.description.metadata = (struct typed_data){0};
    voice->start_event = event_create(EVENT_START, NULL, &plan->description.metadata);
    voice->outlet = -1;
    voice->next_stamp_position = -INFINITY;
    schedule_box_init(&voice->schedules);
    voice->schedule = schedule_box_read(&voice->schedules);
    if (voice->start_event && equip(voice, filters, budget)) return voice;
    voice_destroy(voice, filters, budget);
    return NULL;
}
