#include "wire/dialect.h"

#include "wire/aoo1/aoo1.h"
#include "wire/aoo2/aoo2.h"
#include "wire/rtp/rtp.h"

const struct dialect *dialect_of(enum dialect_id id)
{
    static const struct dialect *const DIALECTS[DIALECT_COUNT] = {
        [DIALECT_AOO] = NULL,           [DIALECT_AUTO] = &AOO2_DIALECT,
        [DIALECT_AOO2] = &AOO2_DIALECT, [DIALECT_AOO1] = &AOO1_DIALECT,
        [DIALECT_RTP] = &RTP_DIALECT,
    };
    return DIALECTS[id];
}

bool dialect_has_paths(enum dialect_id id)
{
    return id == DIALECT_AOO || id == DIALECT_AUTO;
}
