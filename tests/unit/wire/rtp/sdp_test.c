#include "base/numbers.h"
#include "support/check.h"
#include "wire/rtp/sdp.h"

static const char DEVICE[] = "v=0\r\n"
                             "o=- 1423986 1423994 IN IP4 192.168.1.20\r\n"
                             "s=B\xc3\xbchne : 2\r\n"
                             "c=IN IP4 239.69.83.133/32\r\n"
                             "t=0 0\r\n"
                             "a=keywds:Dante\r\n"
                             "m=audio 5004 RTP/AVP 98\r\n"
                             "i=2 channels: Left, Right\r\n"
                             "a=source-filter: incl IN IP4 239.69.83.133 192.168.1.20\r\n"
                             "a=rtpmap:98 L24/48000/2\r\n"
                             "a=ptime:1\r\n"
                             "a=ts-refclk:ptp=IEEE1588-2008:00-1D-C1-FF-FE-00-00-01:0\r\n"
                             "a=mediaclk:direct=142410716\r\n";

static const char *summary_of(const void *bytes, size_t size)
{
    static struct text_buffer buffer;
    static struct sdp sdp;
    if (!sdp_read(bytes, size, &sdp)) return sdp.problem;
    const struct rtp_reception *reception = &sdp.reception;
    char host[HOST_TEXT_BYTES];
    address_host_text(&reception->legs[0].group, host);
    buffer.size = 0;
    text_buffer_printf(&buffer, "%s %d", reception->legs[0].group.is_group ? host : "unicast",
                       sdp.port);
    for (int i = 0; i < reception->payload_count; i++) {
        const struct rtp_payload *payload = &reception->payloads[i];
        text_buffer_printf(&buffer, " %d:%s/%d/%d", payload->type, rtp_payload_name(payload),
                           payload->rate_hz, payload->channels);
    }
    for (int i = 0; i < reception->legs[0].sender_count; i++) {
        address_host_text(&reception->legs[0].senders[i], host);
        text_buffer_printf(&buffer, " %c%s", reception->legs[0].excludes ? '-' : '+', host);
    }
    return buffer.text;
}

TEST(descriptions_are_read_or_their_fault_is_named)
{
    const char *const cases[][2] = {
        {DEVICE, "239.69.83.133 5004 98:L24/48000/2 +192.168.1.20"},
        {"SDP:\nv=0\ns=No Name\nc=IN IP4 127.0.0.1\nm=audio 5004 RTP/AVP 10\nb=AS:1411\n",
         "unicast 5004 10:L16/44100/2"},
        {"v=0\nc=IN IP4 studio.example\nm=audio 6000/2 RTP/AVP 96\na=rtpmap:96 l16/8000",
         "unicast 6000 96:L16/8000/1"},
        {"c=IN IP4 224.0.0.56/1\nm=video 1 RTP/AVP 96\nc=IN IP4 239.9.9.9\na=rtpmap:96 H264/90000\n"
         "m=audio 46000 RTP/AVP 0 127 11\na=rtpmap:127 L24/96000/64\nm=audio 2 RTP/AVP 10\n",
         "224.0.0.56 46000 127:L24/96000/64 11:L16/44100/1"},
        {"a=source-filter:excl IN IP6 * fd00::1 fd00::2\nm=audio 5004 RTP/AVP 11\nc=IN IP6 "
         "FF15::101/3\n",
         "ff15::101 5004 11:L16/44100/1 -fd00::1 -fd00::2"},
        {"c=IN IP4 239.1.1.1\nm=audio 5004 RTP/AVP 11\na=source-filter: incl IN IP4 239.2.2.2 "
         "10.0.0.1\n",
         "239.1.1.1 5004 11:L16/44100/1"},
        {"m=audio 5004 RTP/AVP 97\na=rtpmap:97 speex/16000\n",
         "line 2: the codec is speex; expected L16, L24 or opus"},
        {"m=audio 5004 RTP/AVP 8\n", "line 1: the codec is PCMA; expected L16, L24 or opus"},
        {"m=audio 5004 RTP/AVP 97\n", "line 1: no a=rtpmap line says what payload type 97 is"},
        {"m=audio 5004 RTP/SAVP 10\n", "line 1: the transport is 'RTP/SAVP'; expected RTP/AVP"},
        {"m=audio 70000 RTP/AVP 10\n", "line 1: the port is '70000'; expected 0 to 65535"},
        {"m=audio 1 RTP/AVP 97\na=rtpmap:97 L24/48000/65\n",
         "line 2: the channel count is '65'; expected 1 to 64"},
        {"m=audio 1 RTP/AVP 97\na=rtpmap:97 L24/48k/2\n",
         "line 2: the rate is '48k'; expected 1000 to 384000"},
        {"c=IN IP4 239.1.1\nm=audio 1 RTP/AVP 10\n",
         "line 1: the address is '239.1.1'; expected one such as c=IN IP4 239.69.1.2"},
        {"", "it describes no audio; expected a line such as m=audio 5004 RTP/AVP 97"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(summary_of(cases[i][0], strlen(cases[i][0])), cases[i][1]);
}

TEST(a_filter_for_the_unspecified_address_takes_anyone)
{
    const char *const cases[][2] = {
        {"c=IN IP4 239.69.0.1/1\nm=audio 5004 RTP/AVP 11\na=source-filter: incl IN IP4 239.69.0.1 "
         "0.0.0.0\n",
         "239.69.0.1 5004 11:L16/44100/1"},
        {"c=IN IP6 ff15::1\na=source-filter: incl IN IP6 * fd00::1 ::\nm=audio 5004 RTP/AVP 11\n",
         "ff15::1 5004 11:L16/44100/1"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(summary_of(cases[i][0], strlen(cases[i][0])), cases[i][1]);
}

static const struct sdp *pair_with(const char *group_line, const char *second_type)
{
    static struct sdp sdp;
    struct text_buffer buffer = {0};
    text_buffer_printf(&buffer,
                       "%s\na=source-filter: incl IN IP4 239.1.1.1 10.1.0.5\n"
                       "a=source-filter: incl IN IP4 239.2.2.2 10.2.0.5\n"
                       "m=audio 5004 RTP/AVP 10\nc=IN IP4 239.1.1.1\na=mid:red\na=control:1\n"
                       "m=audio 7000 RTP/AVP 10\nc=IN IP4 239.9.9.9\na=mid:talkback\n"
                       "m=audio 5006 RTP/AVP %s\nc=IN IP4 239.2.2.2\na=mid:blue\na=control:2\n",
                       group_line, second_type);
    assert_true(sdp_read(buffer.text, buffer.size, &sdp));
    assert_int_equal(sdp.port, 5004);
    assert_string_equal(sdp.control, "1");
    return &sdp;
}

TEST(a_duplicate_is_the_second_leg)
{
    const struct sdp *sdp = pair_with("a=group:DUP blue red", "10");
    assert_true(sdp->reception.is_duplicated);
    assert_int_equal(sdp->second_port, 5006);
    for (int i = 0; i < RTP_MAX_LEGS; i++) {
        const struct rtp_leg *leg = &sdp->reception.legs[i];
        assert_int_equal(leg->group.ip[IP_BYTES - 1], i + 1);
        assert_int_equal(leg->sender_count, 1);
        assert_int_equal(leg->senders[0].ip[IP_BYTES - 3], i + 1);
    }
    assert_false(pair_with("a=group:LS red blue", "10")->reception.is_duplicated);
    assert_false(pair_with("a=group:DUP red green", "10")->reception.is_duplicated);
    assert_false(pair_with("a=group:DUP red blue", "11")->reception.is_duplicated);
}

TEST(editors_may_save_it_as_they_like)
{
    const char plain[] = "s=B\xfchne \rm=audio\t5004  RTP/AVP 97 \r\r  a=rtpmap:97\xa0L24/48000/2";
    uint8_t wide[2 * sizeof plain] = {0xff, 0xfe};
    for (size_t i = 0; plain[i]; i++) wide[2 + 2 * i] = (uint8_t)plain[i];
    const struct text_view texts[] = {
        text_of(plain),
        {(const char *)wide, sizeof wide},
        text_of(
            "\xef\xbb\xbfs=B\xc3\xbchne\nm=audio 5004 RTP/AVP 97\na=rtpmap:97 L24/48000/2\x1a")};
    for (int i = 0; i < COUNT_OF(texts); i++) {
        struct sdp sdp;
        assert_string_equal(summary_of(texts[i].at, texts[i].size), "unicast 5004 97:L24/48000/2");
        sdp_read(texts[i].at, texts[i].size, &sdp);
        assert_string_equal(sdp.name, "B\xc3\xbchne");
    }
}

TEST(ours_is_as_the_rfc_has_it)
{
    struct sdp_offer offer = {"hall",
                              5,
                              2,
                              .ttl = 16,
                              .payload = {97, PCM_INT24, 48000, 8, CODEC_PCM},
                              .packet_frames = 32};
    text_address(text_of("10.0.0.2"), &offer.origin);
    text_address(text_of("239.69.1.2"), &offer.to);
    offer.to.port = 5004;
    struct text_buffer buffer = {0};
    sdp_write(&offer, &buffer);
    assert_string_equal(
        buffer.text,
        "v=0\r\no=- 5 2 IN IP4 10.0.0.2\r\ns=hall\r\nc=IN IP4 239.69.1.2/16\r\nt=0 0\r\n"
        "m=audio 5004 RTP/AVP 97\r\na=rtpmap:97 L24/48000/8\r\na=ptime:0.667\r\na=recvonly\r\n");
}

RUN_TESTS(cmocka_unit_test(descriptions_are_read_or_their_fault_is_named),
          cmocka_unit_test(a_filter_for_the_unspecified_address_takes_anyone),
          cmocka_unit_test(a_duplicate_is_the_second_leg),
          cmocka_unit_test(editors_may_save_it_as_they_like),
          cmocka_unit_test(ours_is_as_the_rfc_has_it))
