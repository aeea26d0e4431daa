/* The parts of os/ that the Pd glue may use, which otherwise includes nothing from there: exporting
 * symbols, finding files, and the clocks. */
#pragma once

#include "os/clock.h"
#include "os/file.h"
#include "os/linkage.h"
