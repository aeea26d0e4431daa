#include "stream/sink/network/player_factory.h"

#include <math.h>
#include <stdlib.h>

/* A ring holds whole blocks, of which the oldest and the newest are only partly within its time. */
enum { SPARE_BLOCKS = 4 };

/* A stream whose ring is larger than SMALL_BYTES must leave a reserve in the budget, so that small
 * streams can still begin their next notes. */
enum { SMALL_BYTES = 1 << 20, RESERVE_BYTES = 16 << 20 };

void player_factory_destroy(struct shared_player *player, struct filter_cache *filters,
                            struct memory_budget *budget)
{
    struct decode_chain *chain = &player->chain;
    decoder_destroy(chain->decoder);
    free(chain->early_block.samples);
    concealer_destroy(chain->concealer);
    if (chain->resampler) resampler_destroy(chain->resampler);
    block_ring_destroy(player->ring);
    filter_cache_return(filters, player->filter);
    memory_budget_give_back(budget, player->budgeted_bytes);
    free(player->start_event);
    free(player);
}

static size_t early_block_bytes(const struct format *format)
{
    const size_t samples = (size_t)format->channels * (size_t)format->block_frames;
    return codec_traits_of(format)->has_state ? samples * sizeof(float) : 0;
}

static size_t chain_bytes(const struct player_config *config, const struct resample_filter *filter)
{
    const struct format *format = &config->description.format;
    return decoder_memory_bytes(format) + early_block_bytes(format) +
           concealer_memory_bytes(format->channels, format->rate_hz,
                                  player_config_uses_predictor(config)) +
           resampler_memory_bytes(filter, format->channels, format->block_frames);
}

static bool create_chain(struct decode_chain *chain, const struct player_config *config,
                         const struct resample_filter *filter)
{
    const struct format *format = &config->description.format;
    const size_t early_bytes = early_block_bytes(format);
    *chain = (struct decode_chain){
        .decoder = decoder_create(format),
        .concealer = concealer_create(format->channels, format->rate_hz,
                                      player_config_uses_predictor(config)),
        .resampler = resampler_create(filter, format->channels, format->block_frames),
        .early_block = {early_bytes ? malloc(early_bytes) : NULL, (size_t)format->block_frames},
    };
    return chain->decoder && chain->concealer && chain->resampler &&
           (chain->early_block.samples || !early_bytes);
}

static bool create_parts(struct shared_player *player, size_t own_bytes,
                         struct filter_cache *filters, struct memory_budget *budget)
{
    const struct player_config *config = &player->config;
    const struct format *format = &config->description.format;
    const bool is_untouched = !config->follows_clock && format->rate_hz == config->output_rate_hz;
    player->filter = filter_cache_borrow(filters, is_untouched ? RESAMPLE_HOLD : config->method,
                                         format->rate_hz, config->output_rate_hz);
    if (!player->filter) return false;
    player->lookahead_frames = resample_filter_lookahead_frames(player->filter);

    const size_t bytes = own_bytes + chain_bytes(config, player->filter) +
                         resample_filter_memory_bytes(player->filter);
    if (!memory_budget_take(budget, bytes)) return false;
    player->budgeted_bytes = bytes;
    if (!create_chain(&player->chain, config, player->filter)) return false;

    const double blocks = config->ring_seconds / format_block_seconds(format) + SPARE_BLOCKS;
    player->ring = block_ring_create((int64_t)blocks, budget);
    return player->ring;
}

/* Blocks take their memory from the budget as they arrive. This refuses at once a stream whose ring
 * could never be filled. */
static bool could_fit(const struct player_config *config, struct memory_budget *budget)
{
    const struct format *format = &config->description.format;
    const double block_bytes =
        (double)sizeof(struct fragment_buffer) + (codec_traits_of(format)->has_fixed_block_bytes
                                                      ? (double)format_max_block_bytes(format)
                                                      : 0);
    const double blocks = config->ring_seconds / format_block_seconds(format);
    const double reserve = block_bytes * blocks > SMALL_BYTES ? RESERVE_BYTES : 0;
    return memory_budget_allows(budget, reserve + block_bytes * (blocks + SPARE_BLOCKS));
}

struct shared_player *player_factory_create(const struct player_config *config, size_t state_bytes,
                                            struct filter_cache *filters,
                                            struct memory_budget *budget)
{
    const size_t own_bytes = sizeof(struct shared_player) + state_bytes;
    struct shared_player *player = could_fit(config, budget) ? calloc(1, own_bytes) : NULL;
    if (!player) return NULL;
    player->command = (struct mixer_command){.kind = MIXER_ADD_PLAYER, .player = player};
    player->config = *config;
    player->config.description.metadata = (struct typed_data){0};
    player->start_event = event_create(EVENT_START, NULL, &config->description.metadata);
    schedule_box_init(&player->schedules);
    if (player->start_event && create_parts(player, own_bytes, filters, budget)) return player;
    player_factory_destroy(player, filters, budget);
    return NULL;
}
