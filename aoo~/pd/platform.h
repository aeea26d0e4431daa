/* The little of os/ that the Pd objects need: to be loaded by Pd, and to find their files. */
#pragma once

#include "os/file.h"
#include "os/linkage.h"
