/* Included before every file that is compiled for Windows. MinGW's versions of these macros have a
 * branch for each type, and so cause a warning about lost precision wherever they are given a
 * double. */
#pragma once

#include <math.h>

#undef isnan
#undef isinf
#undef isfinite
#undef signbit
#define isnan(x) __builtin_isnan(x)
#define isinf(x) __builtin_isinf(x)
#define isfinite(x) __builtin_isfinite(x)
#define signbit(x) __builtin_signbit(x)
