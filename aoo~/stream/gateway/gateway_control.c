/* The functions of stream/gateway.h. Each posts a command; for the control thread. */
#include "stream/gateway/gateway_network.h"

#include <stdlib.h>
#include <string.h>

static bool post(struct local_endpoint *local_endpoint, const struct gateway_command *command,
                 const void *content)
{
    struct gateway_command *copy = malloc(sizeof *copy + command->size);
    if (!copy) return false;
    *copy = *command;
    if (content) memcpy(copy->content, content, command->size);
    mpsc_queue_push(&local_endpoint->gateway->commands, &copy->link);
    return true;
}

bool gateway_lock(struct local_endpoint *local_endpoint)
{
    return post(local_endpoint, &(struct gateway_command){.lock = GATEWAY_LOCKED}, NULL);
}

bool gateway_set_key(struct local_endpoint *local_endpoint, const struct seal_key *key)
{
    return post(local_endpoint,
                &(struct gateway_command){.lock = GATEWAY_KEYED, .size = sizeof *key}, key);
}

bool gateway_clear_key(struct local_endpoint *local_endpoint)
{
    return post(local_endpoint, &(struct gateway_command){.lock = GATEWAY_OPEN}, NULL);
}

bool gateway_allow(struct local_endpoint *local_endpoint, const struct subnet *subnets, int count)
{
    const size_t size = (size_t)count * sizeof *subnets;
    return post(local_endpoint, &(struct gateway_command){.kind = GATEWAY_ALLOW, .size = size},
                subnets);
}

bool gateway_configure_adapter(struct local_endpoint *local_endpoint, enum dialect_id dialect,
                               const void *setting, size_t size)
{
    return post(local_endpoint,
                &(struct gateway_command){
                    .kind = GATEWAY_CONFIGURE_ADAPTER, .dialect = dialect, .size = size},
                setting);
}
