/* A JACK client, with the ports in_1, in_2, ... for a source and out_1, out_2, ... for a sink. It
 * never starts a server. */
#pragma once

#include "program/aoo/audio/driver.h"

extern const struct driver JACK_DRIVER;
