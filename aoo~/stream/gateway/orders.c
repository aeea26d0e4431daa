/* How the host's wishes reach a gateway. */
#include "stream/gateway/gateway.h"

#include <stdlib.h>
#include <string.h>

static bool post(struct member *member, const struct gateway_order *order, const void *content)
{
    struct gateway_order *copy = malloc(sizeof *copy + order->size);
    if (!copy) return false;
    *copy = *order;
    if (content) memcpy(copy->content, content, order->size);
    handoff_give(&member->gateway->orders, &copy->link);
    return true;
}

bool gateway_lock(struct member *member)
{
    return post(member, &(struct gateway_order){.lock = GATEWAY_LOCKED}, NULL);
}

bool gateway_set_key(struct member *member, const struct seal_key *key)
{
    return post(member, &(struct gateway_order){.lock = GATEWAY_KEYED, .size = sizeof *key}, key);
}

bool gateway_clear_key(struct member *member)
{
    return post(member, &(struct gateway_order){.lock = GATEWAY_OPEN}, NULL);
}

bool gateway_allow(struct member *member, const struct subnet *subnets, int count)
{
    const size_t size = (size_t)count * sizeof *subnets;
    return post(member, &(struct gateway_order){.kind = GATEWAY_ALLOW, .size = size}, subnets);
}

bool gateway_instruct(struct member *member, enum dialect_id dialect, const void *instruction,
                      size_t size)
{
    return post(member,
                &(struct gateway_order){.kind = GATEWAY_INSTRUCT, .dialect = dialect, .size = size},
                instruction);
}

static void set_lock(struct gateway *gateway, struct gateway_order *order)
{
    gateway->lock = order->lock;
    seal_wipe(&gateway->key, sizeof gateway->key);
    if (order->lock == GATEWAY_KEYED) memcpy(&gateway->key, order->content, sizeof gateway->key);
    seal_wipe(order->content, order->size);
    gateway->complaints = (struct complaints){.events = gateway->complaints.events};
    free(order);
}

void gateway_take_orders(struct gateway *gateway)
{
    for (struct link *link = handoff_take_all(&gateway->orders), *next; link; link = next) {
        next = link->next;
        struct gateway_order *order = (struct gateway_order *)link;
        if (order->kind == GATEWAY_SET_LOCK) {
            set_lock(gateway, order);
        } else if (order->kind == GATEWAY_INSTRUCT) {
            fifo_push(&gateway->instructions, link);
        } else {
            free(gateway->allowed);
            gateway->allowed = order;
            drop_log_forget(&gateway->complaints.log, CAUSE_NOT_ALLOWED);
        }
    }
}
