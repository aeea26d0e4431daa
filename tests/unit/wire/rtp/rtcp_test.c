#include "support/check.h"
#include "wire/rtp/rtcp.h"

/* By hand, from the figures in section 6 of RFC 3550. */
// clang-format off
static const uint8_t COMPOUND[] = {
    0x81, 200, 0, 12, 0, 0, 0, 7,                      // sender report
    1, 2, 3, 4, 5, 6, 7, 8, 0, 0, 1, 0,                // NTP time, timestamp
    0, 0, 0, 3, 0, 0, 0, 9,                            // packets, bytes
    0, 0, 0, 8, 64, 0xff, 0xff, 0xfe, 0, 1, 0, 2,      // about 8: losses, highest seq
    0, 0, 0, 5, 3, 4, 5, 6, 0, 0, 0x80, 0,             // jitter, last report, delay
    0x81, 202, 0, 3, 0, 0, 0, 7, 1, 2, 'm', 'e', 0, 0, 0, 0, // CNAME
    0x81, 203, 0, 1, 0, 0, 0, 7,                       // BYE
};
// clang-format on

TEST(a_compound_packet_is_read_and_written)
{
    struct rtcp rtcp;
    assert_true(rtcp_parse(COMPOUND, sizeof COMPOUND, &rtcp));
    assert_true(rtcp.is_from_sender && rtcp.ssrc == 7 && rtcp.timestamp == 256);
    assert_int_equal(rtcp_short_time(rtcp.ntp_time), rtcp.reports[0].last_report);
    assert_near(rtcp.reports[0].loss, 0.25, 0);
    assert_near(rtcp.reports[0].lost_packets, -2, 0);
    assert_near(rtcp.reports[0].delay / RTCP_DELAY_UNITS, 0.5, 0);
    assert_true(rtcp.bye_count == 1 && rtcp.byes[0] == 7);

    uint8_t bytes[RTCP_MAX_BYTES];
    assert_int_equal(rtcp_write(&rtcp, "me", bytes), sizeof COMPOUND);
    assert_memory_equal(bytes, COMPOUND, sizeof COMPOUND);
}

TEST(it_may_end_only_between_its_parts)
{
    for (size_t size = 0; size < sizeof COMPOUND; size++)
        assert_int_equal(rtcp_parse(COMPOUND, size, &(struct rtcp){0}), size == 52 || size == 68);
}

/* By hand, from sections 4.4 and 4.5 of RFC 3611. */
TEST(reference_times_and_their_answers_are_read_and_written)
{
    // clang-format off
    static const uint8_t PACKET[] = {
        0x80, 201, 0, 1, 0, 0, 0, 7,
        0x81, 202, 0, 3, 0, 0, 0, 7, 1, 2, 'm', 'e', 0, 0, 0, 0,
        0x80, 207, 0, 8, 0, 0, 0, 7,
        4, 0, 0, 2, 1, 2, 3, 4, 5, 6, 7, 8,                // reference time
        5, 0, 0, 3, 0, 0, 0, 9, 0, 0, 1, 0, 0, 0, 0x40, 0, // to 9: its time, delay
    };
    // clang-format on
    struct rtcp rtcp;
    assert_true(rtcp_parse(PACKET, sizeof PACKET, &rtcp));
    assert_int_equal(rtcp.reference_time, 0x0102030405060708);
    assert_true(rtcp.answer_count == 1 && rtcp.answers[0].ssrc == 9 && rtcp.answers[0].time == 256);
    assert_int_equal(rtcp.answers[0].delay, rtcp_delay(0.25));

    uint8_t bytes[RTCP_MAX_BYTES];
    assert_int_equal(rtcp_write(&rtcp, "me", bytes), sizeof PACKET);
    assert_memory_equal(bytes, PACKET, sizeof PACKET);
}

RUN_TESTS(cmocka_unit_test(reference_times_and_their_answers_are_read_and_written),
          cmocka_unit_test(a_compound_packet_is_read_and_written),
          cmocka_unit_test(it_may_end_only_between_its_parts))
