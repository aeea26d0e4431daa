/* The two ends of a stream. A packet is addressed to one of them, and a local endpoint is one. */
#pragma once

enum role { ROLE_SOURCE, ROLE_SINK };
