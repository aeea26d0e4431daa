#include "dialect/dialect.h"

#include "dialect/aoo1/aoo1.h"
#include "dialect/aoo2/aoo2.h"
#include "dialect/rtp/rtp.h"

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

enum dialect_id dialect_for_added_paths(void)
{
    return DIALECT_AOO;
}

bool dialect_can_be_encrypted(enum dialect_id id)
{
    return id == DIALECT_AOO || id == DIALECT_AUTO;
}
