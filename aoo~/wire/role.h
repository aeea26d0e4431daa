/* The two ends of a stream. Every packet is addressed to one of them, and every local endpoint is
 * one of them. */
#pragma once

enum role { ROLE_SOURCE, ROLE_SINK };
