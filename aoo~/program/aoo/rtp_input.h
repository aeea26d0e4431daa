/* Tells a sink of the RTP stream that the command line names. */
#pragma once

#include "aoo_tilde.h"

/* `description` is an SDP file or an rtsp:// URL. Either text may be NULL. Reports any failure. */
bool rtp_input_open(aoot_object *sink, const char *description, const char *sap_name);
