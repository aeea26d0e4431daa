/* The little of os/ that the layers above node/ may use: to be loaded by a host, to find its
 * files, and to be a program. */
#pragma once

#include "os/clock.h"
#include "os/file.h"
#include "os/linkage.h"
#include "os/process.h"
