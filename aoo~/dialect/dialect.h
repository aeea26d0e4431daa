/* The interface of an adapter, which translates between another dialect's packets and the neutral
 * messages of wire/message.h. The gateway in stream/ calls it, always on the network thread.
 *
 * Each source and sink has one adapter for each dialect that it meets. An adapter may keep state,
 * drop what its dialect cannot carry, and synthesize what the engine expects but the dialect does
 * not send. So the engine needs to know nothing about dialects. */
#pragma once

#include "time/instant.h"
#include "wire/role.h"
#include "wire/wire.h"

/* The source or sink for which an adapter works. Valid during one call. */
struct adapter_context {
    enum role role;
    int32_t id;
    struct instant now;
    int packet_bytes;
    uint64_t *random;

    /* Passes a message to the engine, if it passes validate_message(). The engine's answers go to
     * `from`, so set `from->dialect`. Do not call this from within `write`. The engine may call
     * `write` before this returns. */
    void (*deliver)(const struct adapter_context *context, const struct address *from,
                    const struct message *message);

    /* Copies and sends a packet of at most MAX_PACKET_BYTES. */
    void (*send)(const struct adapter_context *context, const struct address *to,
                 const uint8_t *bytes, size_t size);

    /* Shows the user a problem, only once however often it is reported. `reason` must be a string
     * constant. */
    void (*report_problem)(const struct adapter_context *context, const struct endpoint *far_end,
                           const char *reason);
};

/* Only `state_bytes`, `read` and `write` are required. The state begins as all zeros. */
struct dialect {
    size_t state_bytes;
    void (*release)(void *state);

    /* Whether the packet looks like this dialect. The adapter is created for the first packet that
     * does. From then on it is offered every packet that no other adapter has taken. */
    bool (*recognises)(const uint8_t *packet, size_t size);

    /* Returns WIRE_OK also for a valid packet that is addressed to another source or sink. */
    enum wire_result (*read)(void *state, const struct adapter_context *context,
                             const struct address *from, const uint8_t *packet, size_t size);

    /* Receives every message for an address with this dialect; `to_id` and `from_id` are set. */
    void (*write)(void *state, const struct adapter_context *context, const struct address *to,
                  const struct message *message);

    /* Sees the messages that arrive in our own dialect, before the engine does. */
    void (*observe)(void *state, const struct adapter_context *context, const struct address *from,
                    const struct message *message);

    /* Receives what the host has passed to gateway_configure_adapter(); the bytes are suitably
     * aligned. */
    void (*configure)(void *state, const struct adapter_context *context, const void *setting,
                      size_t size);

    /* Does what is due. Returns when to call again, or INFINITY. Called often. */
    double (*service)(void *state, const struct adapter_context *context);

    /* The source or sink is about to be destroyed. This may call `send`, but not `deliver`. */
    void (*leave)(void *state, const struct adapter_context *context);
};

/* The adapter for an address's dialect, which may serve several. NULL for our own. */
const struct dialect *dialect_of(enum dialect_id id);

/* Whether a sink that is written to in this dialect may be able to take several paths. */
bool dialect_has_paths(enum dialect_id id);

/* The dialect of the paths that are added to such a sink. */
enum dialect_id dialect_for_added_paths(void);

/* Whether messages to an address of this dialect can be sent with a key. */
bool dialect_can_be_encrypted(enum dialect_id id);
