/* Each message of the dialect, as a struct and as text: address, tags, arguments, blobs in hex. No
 * two fields of a message share a value, so a mix-up shows. */
#pragma once

#include "wire/message.h"

#define TAIL_HEAD "616f6f7e00000058"
#define TAIL_CLOCK                                                                                 \
    "fedcba9876543210" /* timeline */                                                              \
    "4000000000000000" /* 2 */                                                                     \
    "4008000000000000" /* 3 */                                                                     \
    "3ff1000000000000" /* 1.0625 */                                                                \
    "3fc0000000000000" /* 0.125 */                                                                 \
    "41d954fc40000000" /* 1.7e9 */
#define TAIL_TIMES                                                                                 \
    "c010000000000000" /* -4 */                                                                    \
    "3fd0000000000000" /* 0.25 */                                                                  \
    "4014000000000000" /* 5 */
#define TAIL_FIELDS TAIL_CLOCK TAIL_TIMES "0000000600000007"

#define CLOCK                                                                                      \
    {                                                                                              \
        0xfedcba9876543210, {2, 3, 1.0625}, 0.125, 1.7e9                                           \
    }
#define TIMING .is_timed = true, CLOCK, -4, 0.25, 5, 6, 7
#define HEAD(kind_) .kind = (kind_), .to_id = 20, .from_id = 10
#define SALTED(kind_) HEAD(kind_), .salt = 99
#define BYTES(text) sizeof(text) - 1, (const uint8_t *)(text)

static const struct resend_item EXAMPLE_ITEMS[] = {{5, ALL_FRAGMENTS}, {6, 0}, {7, 3}};

static const struct repair_block EXAMPLE_BLOCKS[] = {{5, false}, {3, true}};

static const struct example {
    const char *text;
    struct message message;
} EXAMPLES[] = {
    {"/AoO/20/format iiiiisb 10 99 2 44100 64 pcm 00000001",
     {SALTED(MESSAGE_FORMAT), .format.format = {CODEC_PCM, 2, 44100, 64, .encoding = PCM_INT24}}},
    {"/AoO/20/format iiiiisb 10 99 2 48000 480 opus fffffc1800000009fffffc18",
     {SALTED(MESSAGE_FORMAT),
      .format.format = {CODEC_OPUS, 2, 48000, 480, .tuning = {BITRATE_AUTO, 9, 0}}}},
    {"/AoO/20/format iiiiisb 10 99 1 48000 64 null -",
     {SALTED(MESSAGE_FORMAT), .format.format = {.codec = CODEC_NULL, 1, 48000, 64}}},
    {"/AoO/20/format iiiiisb 10 99 2 96000 64 pcm 00000003" TAIL_HEAD TAIL_FIELDS
     "00000001000000000000000500000003616263",
     {SALTED(MESSAGE_FORMAT), .format = {{CODEC_PCM, 2, 96000, 64, .encoding = PCM_FLOAT64},
                                         TIMING,
                                         true,
                                         {DATA_JSON, BYTES("abc")}}}},
    {"/AoO/20/format iiiiisb 10 99 2 48000 120 opus ffffffff0000000a00000bba" TAIL_HEAD TAIL_FIELDS
     "00000000000008030000000000000000",
     {SALTED(MESSAGE_FORMAT), .format = {{CODEC_OPUS, 2, 48000, 120, .mode = OPUS_MODE_LOW_DELAY,
                                          .tuning = {BITRATE_MAX, 10, OPUS_CONTENT_MUSIC}},
                                         TIMING}}},
    {"/AoO/20/format iiiiisb 10 99 1 8000 160 opus 00003e800000000000000bb9" TAIL_HEAD TAIL_FIELDS
     "00000000000008000000000000000000",
     {SALTED(MESSAGE_FORMAT), .format = {{CODEC_OPUS, 1, 8000, 160, .mode = OPUS_MODE_VOIP,
                                          .tuning = {16000, 0, OPUS_CONTENT_VOICE}},
                                         TIMING}}},
    {"/AoO/20/format iiiiisb 10 99 1 48000 64 null " TAIL_HEAD TAIL_FIELDS
     "00000000000000000000000000000000",
     {SALTED(MESSAGE_FORMAT), .format = {{.codec = CODEC_NULL, 1, 48000, 64}, TIMING}}},
    {"/AoO/*/data iiidiiiib 10 99 7 47999.5 4 13 3 1 6162636465",
     {MESSAGE_DATA, ANY_ID, 10, 99, .data = {{7, 13, 3, 1, BYTES("abcde")}, 47999.5, .onset = 4}}},
    {"/AoO/0/data iiidiiiib 10 99 7 48000 0 0 0 0 -",
     {MESSAGE_DATA, 0, 10, 99, .data = {{.seq = 7}, 48000, .onset = 0}}},
    {"/AoO/20/format iiiiisb 10 99 1 48000 64 null 616f6f7e00000060" TAIL_FIELDS
     "00000000000000003fe00000000000000000000000000000",
     {SALTED(MESSAGE_FORMAT),
      .format = {{.codec = CODEC_NULL, 1, 48000, 64}, TIMING, .feedback_seconds = 0.5}}},
    {"/AoO/20/layers iiidiiiib 10 99 7 48000 4 2 1 0 6869",
     {SALTED(MESSAGE_DATA), .data = {{7, 2, 1, 0, BYTES("hi")}, 48000, 4, .is_layered = true}}},
    {"/AoO/20/repair iiiiiiiibb 10 99 7 1 2 4 12345 6 0000000580000003 616263",
     {SALTED(MESSAGE_REPAIR), .repair = {7, 1, 2, 4, 12345, 6, 2, EXAMPLE_BLOCKS, BYTES("abc")}}},
    {"/AoO/20/feedback idhdddi 10 1.5 5000000000 -2.5 0.125 0.25 1",
     {HEAD(MESSAGE_FEEDBACK), .feedback = {1.5, 5e9, -2.5, 0.125, 0.25, true}}},
    {"/AoO/20/check ihdii 10 -2 1.5 1 3",
     {HEAD(MESSAGE_CHECK), .check = {UINT64_MAX - 1, 1.5, 1, 3}}},
    {"/AoO/20/checked idii 10 1.5 3 9", {HEAD(MESSAGE_CHECKED), .check = {0, 1.5, 3, 9}}},
    {"/AoO/20/cue iiidiiiiib 10 99 7 -1.5 4 1000 12 3 2 6869",
     {SALTED(MESSAGE_CUE), .cue = {{7, 12, 3, 2, BYTES("hi")}, -1.5, 4, DATA_USER}}},
    {"/AoO/20/extent iiiih 10 99 7 2 281474976710656",
     {SALTED(MESSAGE_EXTENT), .extent = {7, STREAM_CUT, INT64_C(1) << 48}}},
    {"/AoO/20/verdict iii 10 7 1",
     {HEAD(MESSAGE_VERDICT), .invitation = {.token = 7, .accepted = true}}},
    {"/AoO/20/verdict iii 10 7 0", {HEAD(MESSAGE_VERDICT), .invitation.token = 7}},
    {"/AoO/20/call ihd 10 -2 1.5",
     {HEAD(MESSAGE_SOURCE_PING), .ping = {1.5, .clock.timeline = UINT64_MAX - 1}}},
    {"/AoO/20/time idddhddddd 10 1.5 2.5 3.5 -81985529216486896 2 3 1.0625 0.125 1700000000",
     {HEAD(MESSAGE_SOURCE_PONG), .ping = {1.5, 2.5, 3.5, .clock = CLOCK}}},

    {"/AoO/2147483647/request i 10", {.kind = MESSAGE_REQUEST, INT32_MAX, 10}},
    {"/AoO/20/recall ii 10 99", {SALTED(MESSAGE_RECALL)}},
    {"/AoO/20/resend iiiiiiii 10 99 5 -1 6 0 7 3",
     {SALTED(MESSAGE_RESEND), .resend = {RESEND_BLOCKS, 3, EXAMPLE_ITEMS}}},
    {"/AoO/20/urge iiiiii 10 99 5 -1 6 0",
     {SALTED(MESSAGE_RESEND), .resend = {RESEND_BLOCKS_URGENTLY, 2, EXAMPLE_ITEMS}}},
    {"/AoO/20/recue iiii 10 99 5 -1",
     {SALTED(MESSAGE_RESEND), .resend = {RESEND_CUES, 1, EXAMPLE_ITEMS}}},
    {"/AoO/20/ping i 10", {HEAD(MESSAGE_ALIVE)}},
    {"/AoO/20/invite ii 10 7", {HEAD(MESSAGE_INVITE), .invitation.token = 7}},
    {"/AoO/20/invite iiib 10 7 1 6869",
     {HEAD(MESSAGE_INVITE), .invitation = {7, .metadata = {DATA_TEXT, BYTES("hi")}}}},
    {"/AoO/2147483647/uninvite ii 10 7", {MESSAGE_UNINVITE, INT32_MAX, 10, .invitation.token = 7}},
    {"/AoO/20/probe id 10 1.5", {HEAD(MESSAGE_SINK_PING), .ping.sent = 1.5}},
    {"/AoO/20/report iddddf 10 1.5 2.5 3.5 1700000000 0.25",
     {HEAD(MESSAGE_SINK_PONG), .ping = {1.5, 2.5, 3.5, 1.7e9, .loss = 0.25}}},
};

enum { EXAMPLE_COUNT = sizeof EXAMPLES / sizeof *EXAMPLES };
