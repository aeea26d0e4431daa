#include "dialect/rtp/origins.h"

/* Packets may straggle in after BYE. After this pause, the origin is back. */
static const double RETURN_SECONDS = 0.25;

static int index_of(const struct origins *origins, const struct address *from, uint32_t ssrc)
{
    for (int i = 0; i < origins->count; i++)
        if (origins->list[i].ssrc == ssrc && address_equal(&origins->list[i].address, from))
            return i;
    return -1;
}

bool origins_have(const struct origins *origins, const struct address *from, uint32_t ssrc)
{
    return index_of(origins, from, ssrc) >= 0;
}

bool origins_have_ssrc(const struct origins *origins, uint32_t ssrc)
{
    for (int i = 0; i < origins->count; i++)
        if (origins->list[i].ssrc == ssrc) return true;
    return false;
}

struct origin *origins_note(struct origins *origins, const struct address *from, uint32_t ssrc,
                            double now)
{
    int index = index_of(origins, from, ssrc);
    if (index < 0) {
        index = origins->count < RTP_MAX_LEGS
                    ? origins->count++
                    : origins->list[1].heard_at < origins->list[0].heard_at;
        origins->list[index] = (struct origin){*from, .ssrc = ssrc};
    }
    if (now > origins->list[index].heard_at + RETURN_SECONDS) origins->list[index].has_left = false;
    origins->list[index].heard_at = now;
    return &origins->list[index];
}

struct origin *origins_find_host(struct origins *origins, const struct address *from, uint32_t ssrc)
{
    struct origin *found = NULL;
    for (struct origin *origin = origins->list; origin < origins->list + origins->count; origin++)
        if (origin->ssrc == ssrc && address_has_ip_of(&origin->address, from) &&
            (!found || found->has_left))
            found = origin;
    return found;
}

bool origins_are_live(const struct origins *origins, const struct address *address, double since)
{
    for (int i = 0; i < origins->count; i++) {
        const struct origin *origin = &origins->list[i];
        if (!origin->has_left && origin->heard_at > since &&
            (!address || address_equal(&origin->address, address)))
            return true;
    }
    return false;
}
