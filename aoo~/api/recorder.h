/* A recorder's part of aoot_poll(). For control threads, inside a control call on a sink. */
#pragma once

#include "api/object.h"

/* Makes events of what the take has ready. Does nothing for a sink that plays. */
void api_recorder_poll(aoot_object *sink);
