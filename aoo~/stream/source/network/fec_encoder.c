#include "stream/source/network/fec_encoder.h"

#include "base/numbers.h"
#include "codec/galois.h"
#include "stream/source/network/path_mtu.h"
#include "stream/source/network/send_paths.h"
#include "wire/wire.h"

#include <string.h>

/* Until a sink has reported its buffer. */
static const double GUESSED_BUFFER_SECONDS = 0.02;

/* The window spans this much of the sink's buffer. The rest is left for the repair packet's jitter.
 */
static const double USABLE_BUFFER_FRACTION = 0.85;

/* Later windows would have covered about half of the last one, so the end of a stream gets the
 * repair packets for that half, and at least this many. */
enum { LEAST_FINAL_REPAIRS = 2 };

/* The fragments that a repair packet covers. Newest block first. */
struct window {
    const struct history_entry *blocks[MAX_REPAIR_SPAN];
    int block_count;
    int first_index, last_index; /* in the oldest and the newest block */
    int span;
};

bool fec_encoder_protects(const struct source_context *context, const struct target *target)
{
    return context->settings.fec_percent > 0 &&
           (target->knows_additions || target->endpoint.address.is_group);
}

static int blocks_within_latency(const struct send_stream *stream, const struct target *target)
{
    double seconds = INFINITY;
    for (int i = 0; i < target->listener_count; i++)
        if (target->listeners[i].buffer_seconds > 0)
            seconds = lesser(seconds, target->listeners[i].buffer_seconds);
    if (seconds == INFINITY) seconds = GUESSED_BUFFER_SECONDS;
    const double blocks =
        USABLE_BUFFER_FRACTION * seconds / format_block_seconds(&stream->description.format);
    return 1 + (int)lesser(blocks, MAX_REPAIR_SPAN - 1);
}

static bool is_alike(const struct history_entry *a, const struct history_entry *b)
{
    return a->size == b->size && a->is_layered == b->is_layered;
}

static size_t longest_fragment(const struct history_entry *block)
{
    return block->size < block->fragment_bytes ? block->size : block->fragment_bytes;
}

static struct window window_ending(const struct source_context *context,
                                   const struct send_stream *stream, const struct target *target,
                                   const struct history_entry *newest, int index)
{
    const struct subscription *subscription = &stream->subscriptions[target->slot];
    const int most_blocks = blocks_within_latency(stream, target);
    const size_t room = (size_t)path_mtu_message_bytes(context, target);
    struct window window = {.last_index = index};
    size_t longest = 0;
    bool are_alike = true;
    for (const struct history_entry *block = newest;
         block && block->size > 0 && block->fragment_bytes == newest->fragment_bytes;) {
        /* Blocks of different sizes have to be listed, and the list has to fit in the packet. */
        are_alike &= is_alike(block, newest);
        longest = longest > longest_fragment(block) ? longest : longest_fragment(block);
        const size_t list_bytes = (size_t)window.block_count * REPAIR_ENTRY_BYTES;
        if (!are_alike && FRAGMENT_OVERHEAD_BYTES + list_bytes + longest > room) break;

        const int fragments = block == newest ? index + 1 : history_entry_fragment_count(block);
        const int taken = min_int(fragments, MAX_REPAIR_SPAN - window.span);
        window.blocks[window.block_count++] = block;
        window.first_index = fragments - taken;
        window.span += taken;
        const bool is_full = window.span == MAX_REPAIR_SPAN || window.block_count == most_blocks;
        block = is_full || block->seq == subscription->first_seq
                    ? NULL
                    : subscription_find_block(stream, subscription, block->seq - 1);
    }
    return window;
}

static void send_repair(struct source_context *context, struct send_stream *stream,
                        struct target *target, const struct window *window)
{
    const struct history_entry *oldest = window->blocks[window->block_count - 1];
    uint8_t sum[MAX_PACKET_BYTES];
    memset(sum, 0, oldest->fragment_bytes);
    struct message message = {.kind = MESSAGE_REPAIR,
                              .salt = stream->subscriptions[target->slot].salt};
    struct repair_message *repair = &message.repair;
    struct repair_block blocks[MAX_REPAIR_SPAN];
    *repair = (struct repair_message){.first_seq = oldest->seq,
                                      .first_index = window->first_index,
                                      .span = window->span,
                                      .fragment_bytes = (int32_t)oldest->fragment_bytes,
                                      .key = (uint32_t)random_next(&context->random),
                                      .onset = target->onset,
                                      .block_count = 1,
                                      .blocks = blocks,
                                      .bytes = sum};
    uint32_t factors = repair->key;
    for (int b = 0; b < window->block_count; b++) {
        const struct history_entry *block = window->blocks[window->block_count - 1 - b];
        blocks[b] = (struct repair_block){(int32_t)block->size, block->is_layered};
        if (!is_alike(block, oldest)) repair->block_count = window->block_count;
        const int last = b == window->block_count - 1 ? window->last_index
                                                      : history_entry_fragment_count(block) - 1;
        for (int i = b == 0 ? window->first_index : 0; i <= last; i++) {
            const struct fragment fragment = history_entry_fragment(block, i);
            galois_add_multiple(sum, fragment.bytes, galois_next_factor(&factors), fragment.size);
            if (fragment.size > repair->size) repair->size = fragment.size;
        }
    }
    path_mtu_note_payload(context, target,
                          repair->size + (size_t)(repair->block_count - 1) * REPAIR_ENTRY_BYTES);
    target_count_sent(target, send_paths_send(context, target, &target->endpoint, &message),
                      repair->size, context->now.seconds);
}

void fec_encoder_send(struct source_context *context, struct send_stream *stream,
                      struct target *target, const struct history_entry *block, bool is_last)
{
    if (block->size == 0) return;
    const double fraction = context->settings.fec_percent / 100;
    const double price = (double)longest_fragment(block) + PACKET_COST_BYTES;
    const int fragments = history_entry_fragment_count(block);
    for (int i = 0; i < fragments; i++) {
        target->repair_credit +=
            fraction * ((double)history_entry_fragment(block, i).size + PACKET_COST_BYTES) / price;
        const bool ends = is_last && i == fragments - 1;
        if (target->repair_credit < 1 && !ends) continue;

        const struct window window = window_ending(context, stream, target, block, i);
        if (ends) target->repair_credit += greater(fraction * window.span / 2, LEAST_FINAL_REPAIRS);
        const int count = (int)target->repair_credit;
        for (int n = 0; n < count; n++) send_repair(context, stream, target, &window);
        target->repair_credit -= count;
    }
}
