/* A source and a sink of ours, with a hook on the network that watches AOO 2.0's dialect and can
 * make either end pass for an older program. */
#pragma once

#include "dialect/aoo2/aoo2.h"
#include "stream/gateway.h"
#include "support/meters.h"
#include "wire/aoo2/packet.h"

/* An older program is deaf and mute in the other dialect, and signs nothing. */
enum disguise { AS_OURS, AS_AOO2, AS_DRAFT };

struct scene {
    struct duo duo;
    enum disguise disguise;

    /* May change a packet, or return false to lose it. */
    bool (*meddle)(struct scene *scene, struct aoo2_packet *packet);
    bool is_forging;

    long sent[AOO2_VERB_COUNT], native[MESSAGE_KIND_SLOTS];
    long probes, binary_packets;
    size_t largest_data;
    int32_t stream; /* of the last `start` */
    long strays;    /* data of any other */
};

static inline void scene_send(struct scene *scene, struct host *from, const struct address *to,
                              const struct aoo2_packet *packet, enum aoo2_form form)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    const size_t size = aoo2_write(packet, form, bytes, sizeof bytes);
    assert_true(size > 0);
    scene->is_forging = true;
    network_send(from, &(struct packet){*to, size, bytes});
    scene->is_forging = false;
}

static inline void scene_count(struct scene *scene, const struct aoo2_packet *packet,
                               const struct packet *raw)
{
    const bool is_probe = packet->verb == AOO2_DATA && packet->is_signed;
    scene->probes += is_probe;
    scene->binary_packets += raw->bytes[0] != '/';
    if (is_probe) return;
    scene->sent[packet->verb]++;
    if (packet->verb == AOO2_START) scene->stream = packet->stream;
    if (packet->verb != AOO2_DATA) return;
    scene->strays += packet->stream != scene->stream;
    if (raw->size > scene->largest_data) scene->largest_data = raw->size;
}

static inline bool scene_hook(void *context, const struct sending *sending)
{
    struct scene *scene = context;
    const struct packet *raw = sending->packet;
    if (scene->is_forging) return true;
    if (sending->message) {
        scene->native[sending->message->kind]++;
        return scene->disguise != AS_AOO2;
    }
    struct aoo2_parsed parsed;
    assert_int_equal(aoo2_parse(raw->bytes, raw->size, &parsed), WIRE_OK);
    scene_count(scene, &parsed.packet, raw);
    if (scene->disguise == AS_AOO2) parsed.packet.is_signed = false;
    if (scene->disguise != AS_DRAFT && (!scene->meddle || scene->meddle(scene, &parsed.packet)))
        scene_send(scene, sending->from, &raw->address, &parsed.packet,
                   raw->bytes[0] == '/' ? AOO2_OSC : AOO2_BINARY);
    return false;
}

static inline struct endpoint in_dialect(const struct endpoint *endpoint, enum dialect_id dialect)
{
    struct endpoint copy = *endpoint;
    copy.address.dialect = dialect;
    return copy;
}

/* The sink is not listed yet. The scene must stay where it is. */
static inline void scene_set(struct scene *scene, struct duo_plan plan, enum disguise disguise)
{
    *scene = (struct scene){duo_create(plan), .disguise = disguise};
    scene->duo.world->network.hook = scene_hook;
    scene->duo.world->network.context = scene;
    source_remove_all_sinks(scene->duo.source);
}

static inline void scene_add(struct scene *scene, enum dialect_id dialect)
{
    const struct endpoint sink = in_dialect(speaker_endpoint(scene->duo.speaker), dialect);
    assert_null(source_add_sink(scene->duo.source, &sink, true));
}

static inline void scene_prefer_osc(const struct scene *scene)
{
    const struct aoo2_setting wish = {.prefers_osc = true};
    assert_true(gateway_configure_adapter(source_local_endpoint(scene->duo.source), DIALECT_AOO2,
                                          &wish, sizeof wish));
    assert_true(gateway_configure_adapter(sink_local_endpoint(scene->duo.sink), DIALECT_AOO2, &wish,
                                          sizeof wish));
}
