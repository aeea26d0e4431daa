#include "wire/seal.h"

#include "wire/bytes.h"

/* The first word: "~Ao" and the role of the destination. No packet of OSC, of AOO 2.0's binary form
 * or of RTP begins like this. */
enum { TO_SOURCE = 0x7e416f00, TO_SINK = 0x7e416f01 };

bool seal_read_header(const uint8_t *packet, size_t size, struct seal_header *header)
{
    if (size <= SEAL_OVERHEAD_BYTES) return false;
    struct byte_reader reader = {packet, size, false};
    const uint32_t magic = bytes_read_u32(&reader);
    if (magic != TO_SOURCE && magic != TO_SINK) return false;
    header->is_for_sink = magic == TO_SINK;
    header->to_id = bytes_read_i32(&reader);
    memcpy(header->session, reader.at, SEAL_SESSION_BYTES);
    bytes_take(&reader, SEAL_SESSION_BYTES);
    header->counter = bytes_read_u64(&reader);
    return true;
}

void seal_wipe(void *memory, size_t size)
{
    for (volatile uint8_t *byte = memory; size > 0; size--) *byte++ = 0;
}

#ifdef AOO_HAS_SODIUM
#include <sodium.h>

/* The session and the counter, which follow the first word and the id. */
enum { NONCE_OFFSET = 8 };

/* libsodium's "interactive" limits. They are part of the protocol: both ends must derive the same
 * secret. */
enum { HASH_PASSES = 2, HASH_BYTES = 64 << 20 };

/* A fixed salt, since without a handshake the two ends cannot agree on a random one. */
static const uint8_t SALT[crypto_pwhash_SALTBYTES] = {'a', 'o', 'o', '~', ' ', 's', 't', 'r',
                                                      'e', 'a', 'm', ' ', 'k', 'e', 'y', '1'};

bool seal_is_available(void)
{
    return true;
}

bool seal_derive_secret(const char *passphrase, uint8_t secret[SEAL_SECRET_BYTES])
{
    return sodium_init() >= 0 &&
           crypto_pwhash(secret, SEAL_SECRET_BYTES, passphrase, strlen(passphrase), SALT,
                         HASH_PASSES, HASH_BYTES, crypto_pwhash_ALG_ARGON2ID13) == 0;
}

size_t seal_close(const uint8_t secret[SEAL_SECRET_BYTES], const struct seal_header *header,
                  uint8_t *packet, size_t message_bytes)
{
    struct byte_writer writer = {.start = packet, .capacity = SEAL_HEADER_BYTES};
    bytes_write_u32(&writer, header->is_for_sink ? TO_SINK : TO_SOURCE);
    bytes_write_i32(&writer, header->to_id);
    bytes_write(&writer, header->session, SEAL_SESSION_BYTES);
    bytes_write_u64(&writer, header->counter);
    uint8_t *message = packet + SEAL_HEADER_BYTES;
    crypto_aead_xchacha20poly1305_ietf_encrypt(message, NULL, message, message_bytes, packet,
                                               NONCE_OFFSET, NULL, packet + NONCE_OFFSET, secret);
    return message_bytes + SEAL_OVERHEAD_BYTES;
}

bool seal_open(const uint8_t secret[SEAL_SECRET_BYTES], const uint8_t *packet, size_t size,
               uint8_t *message)
{
    return crypto_aead_xchacha20poly1305_ietf_decrypt(
               message, NULL, NULL, packet + SEAL_HEADER_BYTES, size - SEAL_HEADER_BYTES, packet,
               NONCE_OFFSET, packet + NONCE_OFFSET, secret) == 0;
}

#else

bool seal_is_available(void)
{
    return false;
}

bool seal_derive_secret(const char *passphrase, uint8_t secret[SEAL_SECRET_BYTES])
{
    (void)passphrase, (void)secret;
    return false;
}

size_t seal_close(const uint8_t secret[SEAL_SECRET_BYTES], const struct seal_header *header,
                  uint8_t *packet, size_t message_bytes)
{
    (void)secret, (void)header, (void)packet, (void)message_bytes;
    return 0;
}

bool seal_open(const uint8_t secret[SEAL_SECRET_BYTES], const uint8_t *packet, size_t size,
               uint8_t *message)
{
    (void)secret, (void)packet, (void)size, (void)message;
    return false;
}

#endif
