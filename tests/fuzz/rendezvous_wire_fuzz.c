/* The parsers of the rendezvous protocol. What they accept can be written, and then stays the same.
 */
#include "base/address_text.h"
#include "peers/rendezvous/event.h"
#include "wire/aoo2_net/control.h"
#include "wire/aoo2_net/peer_packet.h"
#include "wire/aoo2_net/relay_packet.h"

#include <stdlib.h>

enum { ROOM = 1 << 14 };

typedef size_t rewriter(const uint8_t *input, size_t size, uint8_t output[ROOM]);

static size_t rewrite_control(const uint8_t *input, size_t size, uint8_t output[ROOM])
{
    struct control message;
    if (!control_parse(input, size, &message)) return 0;
    control_check_version(message.version);
    if (message.verb == CONTROL_QUERY && message.candidates.count == 0) return 0;
    return control_write(&message, output, ROOM);
}

static size_t rewrite_peer_packet(const uint8_t *input, size_t size, uint8_t output[ROOM])
{
    struct peer_packet packet;
    if (!peer_packet_parse(input, size, &packet)) return 0;
    for (struct peer_ack ack; peer_packet_next_ack(&packet.read_acks, &ack);) packet.ack = ack;
    return peer_packet_write(&packet, output, ROOM);
}

static size_t rewrite_wrapper(const uint8_t *input, size_t size, uint8_t output[ROOM])
{
    struct relay_packet wrapper;
    if (!relay_packet_parse(input, size, &wrapper)) return 0;
    return relay_packet_write(&wrapper, input + wrapper.offset, output, ROOM);
}

static void try_twice(rewriter *rewrite, const uint8_t *input, size_t size)
{
    static uint8_t first[ROOM], second[ROOM];
    const size_t written = rewrite(input, size, first);
    if (written == 0) return;
    if (rewrite(first, written, second) != written || memcmp(first, second, written) != 0) abort();
}

static void try_text(const uint8_t *input, size_t size)
{
    char *text = calloc(1, size + 1);
    if (!text) return;
    memcpy(text, input, size);
    address_parse(text, &(struct address){0});
    text_make_printable(text);
    if (strpbrk(text, "\n\r\033")) abort();
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    try_twice(rewrite_control, input, size);
    try_twice(rewrite_peer_packet, input, size);
    try_twice(rewrite_wrapper, input, size);
    try_text(input, size);
    return 0;
}
