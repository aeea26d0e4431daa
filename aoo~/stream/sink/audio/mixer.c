#include "stream/sink/audio/mixer.h"

#include "base/numbers.h"
#include "stream/sink/audio/cue_scheduler.h"
#include "stream/sink/audio/input_report.h"

/* Long enough that a change of gain makes no click, and short enough to be heard as immediate. */
static const double GAIN_RAMP_SECONDS = 0.02;

void mixer_init(struct mixer *mixer, struct sink_shared *shared)
{
    mixer->shared = shared;
    for (int c = 0; c < MAX_CHANNELS; c++) mixer->averages[c] = ramp_resting_at(1);
}

static struct mix_setting *find_setting(const struct mixer *mixer, const struct endpoint *source)
{
    struct mix_setting *setting = mixer->settings;
    while (setting && !endpoint_equal(&setting->source, source)) setting = setting->next_in_mixer;
    return setting;
}

static bool is_known_as(const struct mixer_input *input, const struct endpoint *source)
{
    for (int i = 0; i < MAX_SINK_PATHS; i++)
        if (input->has_alias[i] && endpoint_equal(&input->aliases[i], source)) return true;
    return endpoint_equal(&input->endpoint, source);
}

/* At a rate of 0, the gain jumps. */
static void apply_setting(struct mixer_input *input, const struct mix_setting *setting, int rate_hz)
{
    ramp_aim(&input->gain, atomic_load(&setting->gain), (int)(GAIN_RAMP_SECONDS * rate_hz));
    input->route = atomic_load(&setting->route);
}

static void apply_setting_to_all(struct mixer *mixer, const struct mix_setting *setting,
                                 int rate_hz)
{
    for (struct mixer_input *input = mixer->inputs; input; input = input->next)
        if (is_known_as(input, &setting->source)) apply_setting(input, setting, rate_hz);
}

/* A source with several addresses may have a setting for each. The one changed last holds, which
 * need not be the one queued last. */
static void take_setting(struct mixer *mixer, struct mix_setting *setting, int rate_hz)
{
    atomic_store(&setting->is_queued, false);
    if (!setting->is_in_mixer) {
        setting->is_in_mixer = true;
        setting->next_in_mixer = mixer->settings;
        mixer->settings = setting;
    }
    const uint64_t serial = atomic_load(&setting->serial);
    for (struct mixer_input *input = mixer->inputs; input; input = input->next) {
        if (serial < input->mix_serial || !is_known_as(input, &setting->source)) continue;
        input->mix_serial = serial;
        apply_setting(input, setting, rate_hz);
    }
}

static void add_input(struct mixer *mixer, struct shared_input *shared)
{
    struct mixer_input *input = mixer_input_init(shared);
    const struct mix_setting *setting = find_setting(mixer, &input->endpoint);
    if (setting) {
        input->gain = ramp_resting_at(atomic_load(&setting->gain));
        input->route = atomic_load(&setting->route);
    }
    struct mixer_input **last = &mixer->inputs;
    while (*last) last = &(*last)->next;
    *last = input;
}

static int output_rate_hz(const struct mixer_input *input)
{
    return input->players ? input->players->config->output_rate_hz : 0;
}

/* A setting for the new address holds. Without one, the setting for the old address moves with the
 * source, unless it was made for a peer's name: that stays with the name. */
static void move_input(struct mixer *mixer, struct mixer_input *input,
                       const struct endpoint *endpoint)
{
    struct mix_setting *old = find_setting(mixer, &input->endpoint);
    const struct mix_setting *own = find_setting(mixer, endpoint);
    input->endpoint = *endpoint;
    if (own) {
        apply_setting_to_all(mixer, own, output_rate_hz(input));
    } else if (old && !old->source.address.peer) {
        old->source = old->published_sources[old->turns.writing] = *endpoint;
        triple_buffer_publish(&old->turns);
    }
}

/* A setting for an alias holds only if there is none for the address that names the source. */
static void set_alias(struct mixer *mixer, struct mixer_input *input, int index,
                      const struct endpoint *alias)
{
    input->aliases[index] = *alias;
    input->has_alias[index] = true;
    const struct mix_setting *setting = find_setting(mixer, alias);
    if (!setting || find_setting(mixer, &input->endpoint)) return;
    apply_setting_to_all(mixer, setting,
                         input->reported.state == STATE_PLAYING ? output_rate_hz(input) : 0);
}

static void run_command(struct mixer *mixer, struct mixer_command *command)
{
    struct mixer_input *input = mixer_input_of(command->input);
    mixer->taken_namings += mixer_command_names_source(command);
    input->has_changes = true;
    switch (command->kind) {
    case MIXER_ADD_INPUT: add_input(mixer, command->input); return;
    case MIXER_END_INPUT: input->is_ending = true; return;
    case MIXER_ADD_PLAYER:
        mixer_input_add_player(input, player_init(command->player, &mixer->budget));
        return;
    case MIXER_MOVE_INPUT: move_input(mixer, input, &command->endpoint); break;
    case MIXER_SET_ALIAS: set_alias(mixer, input, command->alias_index, &command->endpoint); break;
    case MIXER_CLEAR_ALIAS: input->has_alias[command->alias_index] = false; break;
    }
    mpsc_queue_push(&mixer->shared->returns, &command->link);
}

void mixer_take_commands(struct mixer *mixer, int rate_hz)
{
    struct sink_shared *shared = mixer->shared;
    mixer->taken_mix_serial = atomic_load(&shared->posted_mix_serial);
    for (struct link *link = mpsc_queue_take_all(&shared->changed_mix_settings), *next; link;
         link = next) {
        next = link->next;
        take_setting(mixer, (struct mix_setting *)link, rate_hz);
    }

    /* The network thread posts a player before its cues, and a player's successor before it
     * releases the player. By taking cues and releases first, we are sure to get those players too.
     */
    for (struct mixer_input *input = mixer->inputs; input; input = input->next) {
        cue_scheduler_add(&input->cues, mpsc_queue_take_all(&input->shared->new_cues));
        for (struct player *player = input->players; player; player = player->next)
            player_check_release(player);
    }
    for (struct link *link = mpsc_queue_take_all(&shared->mixer_commands), *next; link;
         link = next) {
        next = link->next;
        run_command(mixer, (struct mixer_command *)link);
    }
}

/* Divides each channel by the number of sources that sound on it. Returns whether any channel is
 * still scaled. */
static bool average(struct mixer *mixer, const struct render_slice *slice,
                    const struct mix_bus *bus)
{
    bool is_scaled = false;
    for (int c = 0; c < bus->channels; c++) {
        const int count = bus->sounding_counts ? max_int(bus->sounding_counts[c], 1) : 1;
        struct ramp *ramp = &mixer->averages[c];
        ramp_aim(ramp, 1.0F / (float)count, (int)(GAIN_RAMP_SECONDS * slice->rate_hz));
        if (ramp_rests_at(ramp, 1)) continue;
        ramp_apply(ramp, planes_channel(bus->output, c), slice->frames);
        is_scaled = true;
    }
    return is_scaled;
}

void mixer_render(struct mixer *mixer, const struct render_slice *slice, struct planes output,
                  int channels, enum mix_mode mode)
{
    int counts[MAX_CHANNELS];
    const struct mix_bus bus = {
        output, {mixer->scratch, SLICE_FRAMES}, channels, mode == MIX_AVERAGE ? counts : NULL};
    for (int c = 0; bus.sounding_counts && c < channels; c++) counts[c] = 0;
    tick_budget_refill(&mixer->budget, slice->frames, slice->rate_hz);
    for (struct mixer_input *input = mixer->inputs; input; input = input->next)
        mixer_input_render(input, slice, &bus);
    if (mode == MIX_AVERAGE || mixer->is_averaging)
        mixer->is_averaging = average(mixer, slice, &bus);
}

void mixer_suspend(struct mixer *mixer, bool drop_cues)
{
    for (struct mixer_input *input = mixer->inputs; input; input = input->next) {
        mixer_input_suspend(input);
        if (drop_cues) cue_scheduler_expire_all(&input->cues);
    }
}

/* Players are returned even if the ring is full, or new streams would be refused for lack of memory
 * whenever the host is slow to take events. */
static void return_finished_players(struct mixer *mixer, struct mixer_input *input)
{
    for (struct player **place = &input->players, *player; (player = *place);) {
        if (!player_is_finished(player)) {
            place = &player->next;
            continue;
        }
        *place = player->next;
        mixer->has_lost_reports |= input_report_is_owed_for(player);
        mpsc_queue_push(&mixer->shared->returns, &player->shared->command.link);
    }
}

/* Only if the ring has room for its last report, or the host has never heard of the source. */
static void let_go_of_input(struct mixer *mixer, struct mixer_input *input)
{
    struct shared_input *shared = input->shared;
    cue_scheduler_abandon(&input->cues, &shared->leftover_cues);
    if (input->reported.has_endpoint) {
        report_ring_write(&mixer->shared->reports,
                          (struct mixer_report){.kind = REPORT_ENDED, .input = shared});
    } else {
        mixer->has_lost_reports = true;
        mpsc_queue_push(&mixer->shared->returns, &shared->end_command.link);
    }
}

void mixer_report(struct mixer *mixer)
{
    struct sink_shared *shared = mixer->shared;
    if (mixer->has_lost_reports && report_ring_room(&shared->reports) > 0) {
        report_ring_write(&shared->reports, (struct mixer_report){.kind = REPORT_OVERFLOW});
        mixer->has_lost_reports = false;
    }

    bool is_all_reported = true;
    for (struct mixer_input **place = &mixer->inputs, *input; (input = *place);) {
        mixer_input_update_meters(input);
        if (input->has_changes) {
            input->has_changes = !input_report_changes(input, &shared->reports);
            is_all_reported &= !input->has_changes;
            return_finished_players(mixer, input);
            if (input->is_ending && !input->players &&
                (!input->has_changes || !input->reported.has_endpoint)) {
                *place = input->next;
                let_go_of_input(mixer, input);
                continue;
            }
        }
        place = &input->next;
    }
    atomic_store_explicit(&shared->applied_mix_serial, mixer->taken_mix_serial,
                          memory_order_release);
    if (is_all_reported)
        atomic_store_explicit(&shared->reported_namings, mixer->taken_namings,
                              memory_order_release);
}
