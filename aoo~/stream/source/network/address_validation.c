#include "stream/source/network/address_validation.h"

#include "base/numbers.h"

#include <string.h>

/* The most audio that a forged invitation can cause, and time for several pings and their answers.
 */
static const double VALIDATION_SECONDS = 0.9;

/* So a forger gets audio sent to one IP address for at most 3 % of the time. */
static const double BLOCKED_SECONDS = 30;

enum {
    MAX_WRONG_ANSWERS = 16,      /* keeps a forger from trying all times */
    MAX_UNVALIDATED_STREAMS = 4, /* bounds the audio to all forged addresses together */
};

static bool has_same_ip(const uint8_t *ip, const struct target *target)
{
    return memcmp(ip, target->endpoint.address.ip, IP_BYTES) == 0;
}

static bool must_be_held(const struct source_context *context, const struct target *target)
{
    int blocked = 0, unvalidated = 0;
    for (int i = 0; i < MAX_BLOCKED_ADDRESSES; i++) {
        if (context->now.seconds >= context->blocked[i].until) continue;
        if (has_same_ip(context->blocked[i].ip, target)) return true;
        blocked++;
    }
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        const struct target *other = context->targets.slots[slot];
        if (!other || other == target || other->validation.state != VALIDATION_STREAMING) continue;
        if (has_same_ip(other->endpoint.address.ip, target)) return true;
        unvalidated++;
    }
    return unvalidated >= MAX_UNVALIDATED_STREAMS || blocked + unvalidated >= MAX_BLOCKED_ADDRESSES;
}

void address_validation_begin(struct source_context *context, struct target *target)
{
    struct address_validation *validation = &target->validation;
    if (validation->is_validated || validation->state != VALIDATION_IDLE) return;
    validation->state = must_be_held(context, target) ? VALIDATION_HELD : VALIDATION_STREAMING;
    validation->ends_at = context->now.seconds + VALIDATION_SECONDS;
    validation->wrong_answers = 0;
    target->ping_at = context->now.seconds;
}

double address_validation_challenge(struct source_context *context, struct target *target)
{

    struct address_validation *validation = &target->validation;
    return validation->challenges[validation->challenge_count++ % VALIDATION_CHALLENGES] =
               source_context_ping_stamp(context);
}

bool address_validation_check_pong(struct target *target, const struct ping_message *pong)
{
    struct address_validation *validation = &target->validation;
    if (validation->is_validated) return true;
    if (validation->wrong_answers == MAX_WRONG_ANSWERS) return false;
    for (unsigned i = 0; i < VALIDATION_CHALLENGES && i < validation->challenge_count; i++)
        validation->is_validated |= validation->challenges[i] == pong->sent;
    if (validation->is_validated)
        validation->state = VALIDATION_IDLE;
    else
        validation->wrong_answers++;
    return validation->is_validated;
}

static void block_address(struct source_context *context, const struct target *target)
{
    int oldest = 0;
    for (int i = 0; i < MAX_BLOCKED_ADDRESSES; i++)
        if (context->blocked[i].until < context->blocked[oldest].until) oldest = i;
    memcpy(context->blocked[oldest].ip, target->endpoint.address.ip, IP_BYTES);
    context->blocked[oldest].until = context->now.seconds + BLOCKED_SECONDS;
}

void address_validation_abandon(struct source_context *context, struct target *target)
{
    if (target->validation.state == VALIDATION_STREAMING) block_address(context, target);
    target->validation.state = VALIDATION_IDLE;
}

bool address_validation_service(struct source_context *context, struct target *target, double *due)
{
    struct address_validation *validation = &target->validation;
    if (validation->state == VALIDATION_IDLE) return true;
    if (context->now.seconds < validation->ends_at) {
        *due = lesser(*due, validation->ends_at);
        return true;
    }
    address_validation_abandon(context, target);
    return false;
}
