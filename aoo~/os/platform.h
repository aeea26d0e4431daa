/* The first include of every source file in os/. It enables the C library's functions beyond ISO C,
 * and chooses between Linux's own calls and the portable ones that macOS uses; -DAOO_PORTABLE makes
 * Linux use those too, for tests. For Windows the build adds os/windows/, where a source file
 * replaces the one of the same name here. */
#pragma once

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#ifdef __APPLE__
#define _DARWIN_C_SOURCE
#define __APPLE_USE_RFC_3542
#endif
#ifdef _WIN32
#undef _WIN32_WINNT
#define _WIN32_WINNT 0x0a00 /* Windows 10 */
#define WIN32_LEAN_AND_MEAN
#endif

#if defined(__linux__) && !defined(AOO_PORTABLE)
#define USE_LINUX_CALLS 1
#else
#define USE_LINUX_CALLS 0
#endif
