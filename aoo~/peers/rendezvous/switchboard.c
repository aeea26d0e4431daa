#include "peers/rendezvous/switchboard.h"

#include "wire/aoo2_net/control.h"
#include "wire/aoo2_net/wrapper.h"

#include <stdlib.h>
#include <string.h>

/* The sender of a datagram may be forged, so answers must be too few to flood anyone. A host gets
 * enough for a crowd behind one NAT to log in at once. */
enum { ADDRESS_BURST = 16, ADDRESS_PER_SECOND = 8, HOST_BURST = 1024, HOST_PER_SECOND = 64 };

static const double TIDY_SECONDS = 1;

struct jack {
    struct link plugging, unplugging;
    struct jack *next;
    struct address address;
    int32_t group_id;
    struct jack *alias;      /* the TCP side's to use */
    struct address original; /* of an alias; else its port is 0 */
};

/* With port 0 it is the slot of a host, which in IPv6 has a whole /64. */
static size_t slot_of(const struct switchboard *board, const struct address *address, uint16_t port)
{
    uint64_t halves[2];
    memcpy(halves, address->ip, sizeof halves);
    uint64_t state = board->seed ^ halves[0];
    state = random_next(&state) ^ (port || address_is_ipv4(address) ? halves[1] : 0);
    state = random_next(&state) ^ port;
    return random_next(&state) % SWITCHBOARD_SLOTS;
}

static struct jack **chain_of(struct switchboard *board, const struct address *address)
{
    return &board->jacks[slot_of(board, address, address->port)];
}

static struct jack *plug(struct switchboard *board, struct jack draft)
{
    struct jack *jack = draft.address.port ? malloc(sizeof *jack) : NULL;
    if (!jack) return NULL;
    *jack = draft;
    mpsc_queue_push(&board->plugged, &jack->plugging);
    return jack;
}

struct jack *switchboard_plug(struct switchboard *board, const struct outpost *outpost,
                              int32_t group_id)
{
    struct jack *jack =
        plug(board, (struct jack){.address = outpost->address, .group_id = group_id});
    if (jack)
        jack->alias = plug(board, (struct jack){.address = outpost->alias,
                                                .group_id = group_id,
                                                .original = outpost->address});
    return jack;
}

void switchboard_unplug(struct switchboard *board, struct jack *jack)
{
    if (!jack) return;
    if (jack->alias) mpsc_queue_push(&board->unplugged, &jack->alias->unplugging);
    mpsc_queue_push(&board->unplugged, &jack->unplugging);
}

/* The unplugged are taken first, so that each of them has been plugged by the time it goes. */
static void catch_up(struct switchboard *board)
{
    struct link *unplugged = mpsc_queue_take_all(&board->unplugged);
    for (struct link *link = mpsc_queue_take_all(&board->plugged); link; link = link->next) {
        struct jack *jack = (struct jack *)link, **chain = chain_of(board, &jack->address);
        jack->next = *chain;
        *chain = jack;
    }
    while (unplugged) {
        struct jack *jack = (void *)((char *)unplugged - offsetof(struct jack, unplugging));
        unplugged = unplugged->next;
        struct jack **place = chain_of(board, &jack->address);
        while (*place != jack) place = &(*place)->next;
        *place = jack->next;
        free(jack);
    }
}

static const struct jack *find(struct switchboard *board, const struct address *address,
                               int32_t group_id)
{
    const struct jack *jack = *chain_of(board, address);
    while (jack && (jack->group_id != group_id || jack->original.port ||
                    !address_equal(&jack->address, address)))
        jack = jack->next;
    return jack;
}

static void relay(struct switchboard *board, const struct packet *packet, struct wrapper wrapper,
                  struct outbox *outbox)
{
    if (!atomic_load(&board->is_relaying) || wrapper.size > MAX_PACKET_BYTES) return;
    for (const struct jack *from = *chain_of(board, &packet->address); from; from = from->next) {
        if (from->group_id == NO_GROUP || !address_equal(&from->address, &packet->address))
            continue;
        const struct jack *to = find(board, &wrapper.address, from->group_id);
        if (!to) continue;
        wrapper.address = from->original.port ? from->original : from->address;
        outbox_end(outbox, &to->address,
                   wrapper_write(&wrapper, packet->bytes + wrapper.offset, outbox_begin(outbox),
                                 MAX_PACKET_BYTES + MAX_WRAPPER_BYTES));
        return;
    }
}

static bool may_answer(struct switchboard *board, const struct address *to, double now_seconds)
{
    return bucket_take(&board->answers_by_address[slot_of(board, to, to->port)], now_seconds,
                       ADDRESS_PER_SECOND, ADDRESS_BURST) &&
           (find(board, to, NO_GROUP) || bucket_take(&board->answers_by_host[slot_of(board, to, 0)],
                                                     now_seconds, HOST_PER_SECOND, HOST_BURST));
}

static bool answer(struct switchboard *board, const struct packet *packet, double now_seconds,
                   struct outbox *outbox)
{
    struct control request;
    if (!control_parse(packet->bytes, packet->size, &request) || !request.is_for_server ||
        (request.verb != CONTROL_QUERY && request.verb != CONTROL_PING))
        return false;
    if (!may_answer(board, &packet->address, now_seconds)) return true;
    struct address to = packet->address;
    to.is_tentative = true;
    to.peer = NULL;
    const struct control reply = {request.verb == CONTROL_PING ? CONTROL_PONG : CONTROL_QUERY,
                                  .candidates = {1, {to}}};
    outbox_end(outbox, &to, control_write(&reply, outbox_begin(outbox), MAX_PACKET_BYTES));
    return true;
}

static bool receive(struct packet_hook *hook, const struct packet *packet, struct instant now,
                    struct outbox *outbox)
{
    struct switchboard *board = (struct switchboard *)hook;
    catch_up(board);
    struct wrapper wrapper;
    if (!wrapper_parse(packet->bytes, packet->size, &wrapper))
        return answer(board, packet, now.seconds, outbox);
    relay(board, packet, wrapper, outbox);
    return true;
}

static double service(struct packet_hook *hook, struct instant now, struct outbox *outbox)
{
    (void)outbox;
    catch_up((struct switchboard *)hook);
    return now.seconds + TIDY_SECONDS;
}

void switchboard_init(struct switchboard *board, uint64_t seed)
{
    board->hook = (struct packet_hook){.receive = receive, .service = service};
    board->seed = seed;
}

void switchboard_release(struct switchboard *board)
{
    catch_up(board);
    for (int slot = 0; slot < SWITCHBOARD_SLOTS; slot++)
        for (struct jack *jack; (jack = board->jacks[slot]); free(jack))
            board->jacks[slot] = jack->next;
}
