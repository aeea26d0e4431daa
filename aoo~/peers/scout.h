/* One object's part in discovery: when it speaks, and what it makes of others. Every packet that it
 * hands back is for the discovery groups. Times are in seconds on a monotonic clock.
 *
 * Call scout_service() after any other call, and when the time that it returned last has come. */
#pragma once

#include "peers/roster.h"

enum { MAX_GOODBYES = 8 };

/* A notice that is sent several times over, against loss. */
struct volley {
    int left;
    double due;
};

struct scout {
    struct roster roster; /* take events from it */
    bool is_named;
    struct announcement own;
    int32_t generation;
    struct volley announcing, asking;
    double announced, asked; /* last; asking counts whoever did it */
    bool owes_answer;
    double patience; /* differs between scouts, so that one asks for all */
    struct goodbye {
        uint64_t token;
        struct volley volley;
    } goodbyes[MAX_GOODBYES];
};

/* The seed must be random: tokens come from it. */
void scout_init(struct scout *scout, enum role role, uint64_t seed);
void scout_free(struct scout *scout);

/* The arguments must have passed announcement_problem(). It replaces what was announced before. */
void scout_announce(struct scout *scout, const char *name, int port, int32_t id, double now);
void scout_withdraw(struct scout *scout, double now);

/* Asks everyone to answer, and reports those who are present again. */
void scout_discover(struct scout *scout, double now);

/* Our addresses or interfaces are not what they were. */
void scout_notice_move(struct scout *scout, double now);

/* Ignores whatever is not a notice. */
void scout_receive(struct scout *scout, const uint8_t *packet, size_t size,
                   const struct origin *origin, double now);

struct herald {
    void (*send)(void *owner, const uint8_t *packet, size_t size);
    void *owner;
};

/* Does all that is due. Returns when to call it again, or INFINITY. */
double scout_service(struct scout *scout, double now, const struct herald *herald);

/* The last call before scout_free(): withdraws, and sends all goodbyes without pause. */
void scout_finish(struct scout *scout, const struct herald *herald);
