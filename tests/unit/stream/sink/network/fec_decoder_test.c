/* Repair packets are made here from the protocol's description, with arithmetic of this file's own.
 * What can be recovered at all is judged by the rank of the equations. */
#include "stream/sink/network/fec_decoder.h"

#include "base/numbers.h"
#include "support/check.h"

/* A block is two fragments, of which the second is shorter. Fragments are numbered in a row. */
enum { FRAGMENT_BYTES = 40, BLOCK_BYTES = 65, FRAGMENTS = 400, FIRST_SEQ = 1000, SPAN = 12 };

struct trial {
    struct memory_budget budget;
    struct block_ring *ring;
    struct fec_decoder decoder;
    uint8_t sent[FRAGMENTS][FRAGMENT_BYTES]; /* padded with zeros */
    bool has[FRAGMENTS];
    int recovered;
    uint64_t random;
};

/* In GF(256), modulo x^8 + x^4 + x^3 + x^2 + 1, by shifting and adding. */
static uint8_t times(unsigned a, unsigned b)
{
    unsigned product = 0;
    for (; b; b >>= 1, a = a << 1 ^ (a & 0x80 ? 0x11d : 0))
        if (b & 1) product ^= a;
    return (uint8_t)product;
}

static int rank_of(uint8_t rows[][SPAN], int count)
{
    int rank = 0;
    for (int row = 0; row < count; row++) {
        int pivot = 0;
        while (pivot < SPAN && rows[row][pivot] == 0) pivot++;
        if (pivot == SPAN) continue;
        rank++;
        for (int later = row + 1; later < count; later++) {
            const uint8_t factor = rows[later][pivot];
            for (int i = 0; i < SPAN; i++)
                rows[later][i] =
                    times(rows[later][i], rows[row][pivot]) ^ times(rows[row][i], factor);
        }
    }
    return rank;
}

static size_t size_of(int number)
{
    return number % 2 ? BLOCK_BYTES - FRAGMENT_BYTES : FRAGMENT_BYTES;
}

static void begin(struct trial *trial, uint64_t seed)
{
    *trial = (struct trial){.random = seed};
    trial->ring = block_ring_create(FRAGMENTS, &trial->budget);
    for (int number = 0; number < FRAGMENTS; number++)
        for (size_t i = 0; i < size_of(number); i++)
            trial->sent[number][i] = (uint8_t)random_next(&trial->random);
}

static void end(struct trial *trial)
{
    fec_decoder_release(&trial->decoder, &trial->budget);
    block_ring_destroy(trial->ring);
    assert_int_equal(trial->budget.used_bytes, 0);
}

static void take_recovered(struct trial *trial)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    for (struct fec_unknown got; fec_decoder_take(&trial->decoder, &got, bytes, &trial->budget);) {
        const int number = 2 * (int)(got.seq - FIRST_SEQ) + got.data.fragment.index;
        assert_between(number, 0, FRAGMENTS - 1);
        assert_int_equal(got.data.fragment.size, size_of(number));
        assert_memory_equal(got.data.fragment.bytes, trial->sent[number], size_of(number));
        trial->recovered += block_ring_add(trial->ring, got.seq, &got.data) != FRAGMENT_REJECTED;
        trial->has[number] = true;
    }
}

static void send_fragment(struct trial *trial, int number)
{
    const int32_t seq = FIRST_SEQ + number / 2;
    const struct data_message data = {
        .fragment = {seq, BLOCK_BYTES, 2, number % 2, size_of(number), trial->sent[number]}};
    trial->has[number] = true;
    if (block_ring_add(trial->ring, seq, &data) != FRAGMENT_REJECTED &&
        fec_decoder_add_fragment(&trial->decoder, seq, &data.fragment, &trial->budget))
        take_recovered(trial);
}

/* Over SPAN fragments from `first` on. Leaves their factors in `factors`. */
static void send_repair(struct trial *trial, int first, uint8_t factors[SPAN])
{
    const uint32_t key = (uint32_t)random_next(&trial->random);
    uint8_t sum[FRAGMENT_BYTES] = {0};
    uint32_t state = key;
    for (int i = 0; i < SPAN; i++) {
        state = state * 1664525U + 1013904223U;
        factors[i] = (uint8_t)(1 + (state >> 16) % 255);
        for (int j = 0; j < FRAGMENT_BYTES; j++)
            sum[j] ^= times(factors[i], trial->sent[first + i][j]);
    }
    const struct repair_message repair = {.first_seq = FIRST_SEQ + first / 2,
                                          .first_index = first % 2,
                                          .span = SPAN,
                                          .fragment_bytes = FRAGMENT_BYTES,
                                          .key = key,
                                          .block_count = 1,
                                          .blocks =
                                              &(struct repair_block){.total_bytes = BLOCK_BYTES},
                                          .size = sizeof sum,
                                          .bytes = sum};
    if (fec_decoder_add_repair(&trial->decoder, trial->ring, &repair, repair.first_seq,
                               &trial->budget))
        take_recovered(trial);
}

TEST(all_is_recovered_as_soon_as_the_equations_determine_it_and_no_sooner)
{
    enum { MOST_REPAIRS = SPAN + 4 };
    for (int seed = 0; seed < 200; seed++) {
        check_case("seed %d", seed);
        struct trial trial;
        begin(&trial, (uint64_t)seed);
        const int first = seed % 2;
        const uint64_t lost_bits = random_next(&trial.random) | 1U << seed % SPAN;
        int lost = 0;
        for (int i = 0; i < SPAN; i++)
            if (lost_bits >> i & 1)
                lost++;
            else
                send_fragment(&trial, first + i);

        uint8_t rows[MOST_REPAIRS][SPAN];
        for (int count = 1; count <= MOST_REPAIRS; count++) {
            send_repair(&trial, first, rows[count - 1]);
            for (int i = 0; i < SPAN; i++)
                if (!(lost_bits >> i & 1)) rows[count - 1][i] = 0;
            assert_int_equal(trial.recovered == lost, rank_of(rows, count) == lost);
        }
        assert_int_equal(trial.recovered, lost);
        end(&trial);
    }
}

TEST(a_late_fragment_lets_an_earlier_repair_packet_recover_another)
{
    struct trial trial;
    uint8_t factors[SPAN];
    begin(&trial, 1);
    for (int i = 2; i < SPAN; i++) send_fragment(&trial, i);
    send_repair(&trial, 0, factors);
    assert_int_equal(trial.recovered, 0);
    send_fragment(&trial, 1);
    assert_int_equal(trial.recovered, 1);
    assert_true(block_ring_has(trial.ring, FIRST_SEQ));
    end(&trial);
}

TEST(a_fragment_is_recovered_through_a_later_packet_that_does_not_span_it)
{
    struct trial trial;
    uint8_t factors[SPAN];
    begin(&trial, 2);
    for (int i = 1; i < 2 * SPAN; i++)
        if (i != SPAN - 1) send_fragment(&trial, i);
    send_repair(&trial, 0, factors);
    assert_int_equal(trial.recovered, 0);
    send_repair(&trial, SPAN - 1, factors);
    assert_int_equal(trial.recovered, 2);
    end(&trial);
}

TEST(a_gap_too_long_to_recover_does_not_stop_later_recovery)
{
    struct trial trial;
    uint8_t factors[SPAN];
    begin(&trial, 3);
    for (int number = 0; number < FRAGMENTS; number++) {
        const bool is_lost = number < 200 || number % 10 == 0;
        if (!is_lost) send_fragment(&trial, number);
        if (number >= SPAN && number % 4 == 3) send_repair(&trial, number + 1 - SPAN, factors);
    }
    assert_false(trial.has[100]);
    for (int number = 200 + SPAN; number < FRAGMENTS; number++) assert_true(trial.has[number]);
    end(&trial);
}

RUN_TESTS(cmocka_unit_test(all_is_recovered_as_soon_as_the_equations_determine_it_and_no_sooner),
          cmocka_unit_test(a_late_fragment_lets_an_earlier_repair_packet_recover_another),
          cmocka_unit_test(a_fragment_is_recovered_through_a_later_packet_that_does_not_span_it),
          cmocka_unit_test(a_gap_too_long_to_recover_does_not_stop_later_recovery))
