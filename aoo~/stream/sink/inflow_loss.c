#include "stream/sink/inflow_loss.h"

#include "base/numbers.h"
#include "stream/sink/inflow_requests.h"

/* A block that this much later ones have overtaken is lost. The ring still holds those. */
static const double REORDER_SECONDS = 0.2;

/* After a longer run of missing blocks, the check goes on from its end. */
enum { MAX_CHECKED_BLOCKS = 16 };

void inflow_measure_loss(struct inflow *inflow, int64_t seq, bool was_resent)
{
    struct timekeeper *keeper = &inflow->path->keeper;
    const double block_seconds = format_block_seconds(&inflow->description.format);
    if (was_resent)
        loss_meter_note_loss(&keeper->loss, inflow_send_position(inflow, seq), block_seconds);

    const int64_t last = seq - 1 - (int64_t)(REORDER_SECONDS / block_seconds);
    const int64_t first = max_int64(inflow->loss_checked_seq + 1, last - MAX_CHECKED_BLOCKS);
    for (int64_t old = max_int64(first, inflow->description.first_seq); old <= last; old++) {
        const struct assembly *block = block_ring_inspect(inflow->voice->reader.ring, old);
        if (!block || !assembly_is_complete(block))
            loss_meter_note_loss(&keeper->loss, inflow_send_position(inflow, old), block_seconds);
        inflow->loss_checked_seq = old;
    }
    if (keeper->auto_latency.since_review_seconds > 0 && !was_resent) return;
    const struct path *path = inflow->path;
    const double lag =
        path->legs ? receive_legs_lag_seconds(path->legs, path->desk->now.seconds) : 0;
    timekeeper_allow_for(keeper, inflow_retry_seconds(inflow), lag, block_seconds);
}
