/* Allocates and frees players with their decoders, resamplers and rings, which the audio thread
 * cannot do. For the network thread. */
#pragma once

#include "stream/filter_cache.h"
#include "stream/sink/shared/shared_player.h"

/* `state_bytes` is the size of its `audio_state`. NULL without memory or budget. */
struct shared_player *player_factory_create(const struct player_config *config, size_t state_bytes,
                                            struct filter_cache *filters,
                                            struct memory_budget *budget);

/* Once its command has come back. */
void player_factory_destroy(struct shared_player *player, struct filter_cache *filters,
                            struct memory_budget *budget);
