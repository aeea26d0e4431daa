#include "stream/sink/audio/renderer.h"

#include "base/numbers.h"

/* Without a render, beyond the length of the last one. It is longer than a device's buffer, all of
 * which a host may compute at once. */
static const double IDLE_SECONDS = 0.5;

/* The same for a host that catches up after a stall. A source waits as long. */
static const double LATE_IDLE_SECONDS = 10;

enum { TURN_IS_TAKEN = 1, TURN_STEP = 2 };

static bool is_valid_rate(int rate_hz)
{
    return rate_hz >= MIN_RATE_HZ && rate_hz <= MAX_RATE_HZ;
}

static void publish_clock(struct renderer *renderer)
{
    struct sink_shared *shared = renderer->shared;
    struct card_clock *clock = &renderer->clock;
    atomic_store_explicit(&shared->card_slope, card_clock_line(clock).slope, memory_order_relaxed);
    atomic_store_explicit(&shared->measured_card_slope, clock->min_delay.measured_slope,
                          memory_order_relaxed);
    if (clock->has_wrong_rate) atomic_store(&shared->card_has_wrong_rate, true);
    clock->has_wrong_rate = false;
}

void renderer_init(struct renderer *renderer, struct sink_shared *shared, int rate_hz)
{
    shared->input_state_bytes = sizeof(struct mixer_input);
    shared->player_state_bytes = sizeof(struct player);
    renderer->shared = shared;
    renderer->has_valid_rate = is_valid_rate(rate_hz);
    atomic_init(&renderer->idle_from, -INFINITY);
    mixer_init(&renderer->mixer, shared);
    card_clock_init(&renderer->clock, min_int(max_int(rate_hz, MIN_RATE_HZ), MAX_RATE_HZ));
    publish_clock(renderer);
}

bool renderer_set_rate(struct renderer *renderer, int rate_hz)
{
    renderer->has_valid_rate = is_valid_rate(rate_hz);
    if (renderer->has_valid_rate) card_clock_set_rate(&renderer->clock, rate_hz);
    return renderer->has_valid_rate;
}

static void render_slices(struct renderer *renderer, struct planes output, int channels, int frames,
                          int64_t first_frame, bool is_after_xrun)
{
    const struct card_clock *clock = &renderer->clock;
    const enum mix_mode mode =
        atomic_load_explicit(&renderer->shared->mix_mode, memory_order_relaxed);
    for (int done = 0; done < frames && renderer_has_inputs(renderer); done += SLICE_FRAMES) {
        const struct render_slice slice = {
            .first_frame = first_frame + done,
            .frames = min_int(frames - done, SLICE_FRAMES),
            .rate_hz = clock->rate_hz,
            .time = line_at(card_clock_line(clock), card_clock_position(clock, frames - done)),
            .card_slope = card_clock_line(clock).slope,
            .is_after_xrun = is_after_xrun && done == 0,
        };
        mixer_render(&renderer->mixer, &slice, channels > 0 ? planes_from(output, done) : output,
                     min_int(channels, MAX_CHANNELS), mode);
    }
}

void renderer_render(struct renderer *renderer, struct planes output, int channels, int frames,
                     double now)
{
    struct sink_shared *shared = renderer->shared;
    planes_clear(output, channels, frames);
    const int64_t first_frame =
        atomic_load_explicit(&shared->rendered_frames, memory_order_relaxed);
    atomic_store_explicit(&shared->rendered_frames, first_frame + frames, memory_order_relaxed);
    if (!renderer->has_valid_rate || frames < 1) return;

    /* The clock is the audio thread's alone, so it counts even a render that has to be silent. */
    struct card_clock *clock = &renderer->clock;
    clock->min_delay.bandwidth_hz =
        atomic_load_explicit(&shared->dll_bandwidth_hz, memory_order_relaxed);
    const bool has_skipped = card_clock_tick(clock, frames, now);
    publish_clock(renderer);
    const double patience = renderer->may_be_late ? LATE_IDLE_SECONDS : IDLE_SECONDS;
    atomic_store_explicit(&renderer->idle_from, now + (double)frames / clock->rate_hz + patience,
                          memory_order_relaxed);

    if (atomic_fetch_or(&renderer->turn, TURN_IS_TAKEN) & TURN_IS_TAKEN) return;
    mixer_take_commands(&renderer->mixer, clock->rate_hz);
    if (card_clock_is_steady(clock))
        render_slices(renderer, output, channels, frames, first_frame, has_skipped);
    else
        mixer_suspend(&renderer->mixer, false);
    mixer_report(&renderer->mixer);
    const uint64_t turn = atomic_load_explicit(&renderer->turn, memory_order_relaxed);
    atomic_store_explicit(&renderer->turn, turn - TURN_IS_TAKEN + TURN_STEP, memory_order_release);
}

void renderer_service_if_idle(struct renderer *renderer, double now)
{
    uint64_t turn = atomic_load(&renderer->turn);
    if (turn & TURN_IS_TAKEN || !(now > atomic_load(&renderer->idle_from)) ||
        !atomic_compare_exchange_strong(&renderer->turn, &turn, turn | TURN_IS_TAKEN))
        return;
    mixer_take_commands(&renderer->mixer, renderer->clock.rate_hz);
    mixer_suspend(&renderer->mixer, true);
    mixer_report(&renderer->mixer);
    atomic_store(&renderer->turn, turn);
}
