#include "stream/sink/control/mix_settings.h"

#include <stdlib.h>

void mix_settings_release(struct mix_settings *settings)
{
    for (int i = 0; i < settings->count; i++) free(settings->all[i]);
    free((void *)settings->all);
}

static const struct endpoint *source_of(struct mix_setting *setting)
{
    return &setting->published_sources[triple_buffer_latest(&setting->turns)];
}

static struct mix_setting *add(struct mix_settings *settings, const struct endpoint *source)
{
    if (settings->count == MAX_MIX_SETTINGS) return NULL;
    struct mix_setting **grown = realloc((void *)settings->all, (size_t)(settings->count + 1) *
                                                                    sizeof(struct mix_setting *));
    if (!grown) return NULL;
    settings->all = grown;
    struct mix_setting *setting = calloc(1, sizeof *setting);
    if (!setting) return NULL;
    atomic_init(&setting->gain, 1);
    atomic_init(&setting->route, ROUTE_AS_SENT);
    triple_buffer_init(&setting->turns);
    setting->source = setting->published_sources[setting->turns.reading] = *source;
    return settings->all[settings->count++] = setting;
}

/* The audio thread may move a setting to an address just while one is added for it here. Both
 * threads search from the newest, so that the added one then holds. */
static struct mix_setting *find_or_add(struct mix_settings *settings, const struct endpoint *source)
{
    for (int i = settings->count - 1; i >= 0; i--)
        if (endpoint_equal(source_of(settings->all[i]), source)) return settings->all[i];
    return add(settings, source);
}

static void post(struct mix_settings *settings, struct mix_setting *setting)
{
    struct sink_shared *shared = settings->shared;
    atomic_store(&setting->serial, ++settings->last_serial);
    if (!atomic_exchange(&setting->is_queued, true))
        mpsc_queue_push(&shared->changed_mix_settings, &setting->link);
    atomic_store(&shared->posted_mix_serial, settings->last_serial);
}

bool mix_settings_set_gain(struct mix_settings *settings, const struct endpoint *source, float gain)
{
    struct mix_setting *setting = find_or_add(settings, source);
    if (!setting) return false;
    atomic_store(&setting->gain, gain);
    post(settings, setting);
    return true;
}

bool mix_settings_set_route(struct mix_settings *settings, const struct endpoint *source, int route)
{
    struct mix_setting *setting = find_or_add(settings, source);
    if (!setting) return false;
    atomic_store(&setting->route, route);
    post(settings, setting);
    return true;
}

int mix_settings_list_pending(struct mix_settings *settings, struct pending_mix_setting *pending,
                              int capacity)
{
    const uint64_t applied = atomic_load(&settings->shared->applied_mix_serial);
    int count = 0;
    for (int i = 0; i < settings->count; i++) {
        struct mix_setting *setting = settings->all[i];
        const uint64_t serial = atomic_load(&setting->serial);
        if (serial <= applied) continue;
        if (count < capacity)
            pending[count] =
                (struct pending_mix_setting){*source_of(setting), atomic_load(&setting->gain),
                                             atomic_load(&setting->route), serial};
        count++;
    }
    return count;
}
