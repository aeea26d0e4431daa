#include "program/aoo/file/sound_file.h"

#include <stdio.h>

static bool fail(struct sound_file *file, const char *problem)
{
    snprintf(file->problem, sizeof file->problem, "%s", problem);
    return false;
}

#ifdef AOO_HAS_SNDFILE

#include "os/terminal.h"

#include <ctype.h>
#include <errno.h>
#include <sndfile.h>
#include <stdlib.h>
#include <string.h>

/* Without libsndfile's "System error : " and its full stop. */
static bool fail_as_told(struct sound_file *file)
{
    const char *text = sf_strerror(file->handle), *colon = strstr(text, " : ");
    fail(file, colon ? colon + strlen(" : ") : text);
    const size_t length = strlen(file->problem);
    if (length > 0 && file->problem[length - 1] == '.') file->problem[length - 1] = '\0';
    return false;
}

static int sample_bytes_of(int subtype)
{
    switch (subtype) {
    case SF_FORMAT_PCM_S8:
    case SF_FORMAT_PCM_U8:
    case SF_FORMAT_PCM_16:
    case SF_FORMAT_ULAW:
    case SF_FORMAT_ALAW:
    case SF_FORMAT_IMA_ADPCM:
    case SF_FORMAT_MS_ADPCM:
    case SF_FORMAT_ALAC_16: return 2;
    case SF_FORMAT_PCM_24:
    case SF_FORMAT_ALAC_20:
    case SF_FORMAT_ALAC_24: return 3;
    default: return 4;
    }
}

/* Whoever writes WAV into a pipe cannot know its length, and gives about 2 or 4 GiB. */
static bool has_open_length(const SF_INFO *info)
{
    enum { SLACK_BYTES = 1 << 16 };
    const int64_t two_gib = INT64_C(1) << 31;
    const int type = info->format & SF_FORMAT_TYPEMASK, subtype = info->format & SF_FORMAT_SUBMASK;
    const bool is_plain = subtype == SF_FORMAT_PCM_16 || subtype == SF_FORMAT_PCM_24 ||
                          subtype == SF_FORMAT_PCM_32 || subtype == SF_FORMAT_FLOAT;
    if (info->seekable || !is_plain || (type != SF_FORMAT_WAV && type != SF_FORMAT_WAVEX) ||
        (info->format & SF_FORMAT_ENDMASK) == SF_ENDIAN_BIG || info->frames > 2 * two_gib)
        return false;
    const int64_t bytes = info->frames * info->channels * sample_bytes_of(subtype);
    return llabs(bytes - two_gib) < SLACK_BYTES || llabs(bytes - 2 * two_gib) < SLACK_BYTES;
}

/* libsndfile would end a live feed at the header's length, so the rest is read as bare samples. */
static void *open_standard_input(SF_INFO *info)
{
    terminal_use_binary(stdin);
    SNDFILE *handle = sf_open_fd(0, SFM_READ, info, SF_FALSE);
    if (!handle || !has_open_length(info)) return handle;
    sf_close(handle);
    info->format = SF_FORMAT_RAW | SF_ENDIAN_LITTLE | (info->format & SF_FORMAT_SUBMASK);
    return sf_open_fd(0, SFM_READ, info, SF_FALSE);
}

bool sound_file_open(struct sound_file *file, const char *path)
{
    SF_INFO info = {0};
    file->handle =
        strcmp(path, "-") == 0 ? open_standard_input(&info) : sf_open(path, SFM_READ, &info);
    if (!file->handle) return fail_as_told(file);
    const int subtype = info.format & SF_FORMAT_SUBMASK;
    file->rate_hz = info.samplerate;
    file->channels = info.channels;
    file->sample_bytes = sample_bytes_of(subtype);
    file->is_too_fine =
        subtype == SF_FORMAT_PCM_32 || subtype == SF_FORMAT_DOUBLE || subtype == SF_FORMAT_ALAC_32;
    file->frames = info.seekable && info.frames != SF_COUNT_MAX ? info.frames : 0;
    return true;
}

int sound_file_read(struct sound_file *file, float *samples, int frames)
{
    const int count = (int)sf_readf_float(file->handle, samples, frames);
    if (sf_error(file->handle)) fail_as_told(file);
    return count;
}

/* RF64 is written as WAV unless it passes 4 GiB. */
static int type_of(const char *path)
{
    static const struct {
        const char *extension;
        int type;
    } TYPES[] = {{"wav", SF_FORMAT_RF64}, {"flac", SF_FORMAT_FLAC}, {"aiff", SF_FORMAT_AIFF},
                 {"aif", SF_FORMAT_AIFF}, {"caf", SF_FORMAT_CAF},   {"w64", SF_FORMAT_W64},
                 {"au", SF_FORMAT_AU}};
    if (strcmp(path, "-") == 0) return SF_FORMAT_RAW | SF_ENDIAN_LITTLE;
    const char *dot = strrchr(path, '.');
    char extension[8] = "";
    for (size_t i = 0; dot && dot[i + 1] && i + 1 < sizeof extension; i++)
        extension[i] = (char)tolower((unsigned char)dot[i + 1]);
    for (size_t i = 0; i < sizeof TYPES / sizeof *TYPES; i++)
        if (strcmp(extension, TYPES[i].extension) == 0) return TYPES[i].type;
    return 0;
}

static SF_INFO info_of(const struct sound_file *file, const char *path)
{
    const int type = type_of(path);
    int subtype = type == SF_FORMAT_FLAC ? SF_FORMAT_PCM_24 : SF_FORMAT_FLOAT;
    if (file->sample_bytes == 2) subtype = SF_FORMAT_PCM_16;
    if (file->sample_bytes == 3) subtype = SF_FORMAT_PCM_24;
    if (file->sample_bytes == 4) subtype = SF_FORMAT_FLOAT;
    return (SF_INFO){
        .samplerate = file->rate_hz, .channels = file->channels, .format = type | subtype};
}

bool sound_file_check(struct sound_file *file, const char *path)
{
    const SF_INFO info = info_of(file, path);
    if (!type_of(path)) return fail(file, "expected .wav, .flac, .aiff, .caf, .w64 or .au");
    return sf_format_check(&info) ||
           fail(file, "that type cannot hold this format or so many channels");
}

static void put_number(uint32_t number, int bytes)
{
    for (int i = 0; i < bytes; i++) putchar((int)(number >> 8 * i & 0xff));
}

/* libsndfile writes no WAV to a pipe. Readers take the greatest length for an open one. */
static bool write_pipe_header(const struct sound_file *file)
{
    enum { WAV_INTEGERS = 1, WAV_FLOATS = 3, FORMAT_CHUNK_BYTES = 16 };
    const uint32_t bytes = file->sample_bytes ? (uint32_t)file->sample_bytes : sizeof(float);
    const uint32_t channels = (uint32_t)file->channels, rate_hz = (uint32_t)file->rate_hz;
    terminal_use_binary(stdout);
    fputs("RIFF", stdout);
    put_number(UINT32_MAX, 4);
    fputs("WAVEfmt ", stdout);
    put_number(FORMAT_CHUNK_BYTES, 4);
    put_number(bytes == sizeof(float) ? WAV_FLOATS : WAV_INTEGERS, 2);
    put_number(channels, 2);
    put_number(rate_hz, 4);
    put_number(rate_hz * channels * bytes, 4);
    put_number(channels * bytes, 2);
    put_number(8 * bytes, 2);
    fputs("data", stdout);
    put_number(UINT32_MAX, 4);
    return fflush(stdout) == 0;
}

bool sound_file_create(struct sound_file *file, const char *path)
{
    if (!sound_file_check(file, path)) return false;
    SF_INFO info = info_of(file, path);
    const bool is_pipe = strcmp(path, "-") == 0;
    file->handle =
        is_pipe ? sf_open_fd(1, SFM_WRITE, &info, SF_FALSE) : sf_open(path, SFM_WRITE, &info);
    if (!file->handle) return fail_as_told(file);
    if (is_pipe && !write_pipe_header(file)) return fail(file, strerror(errno));

    /* With clipping it also scales as it does when reading, so integers pass unchanged. */
    sf_command(file->handle, SFC_SET_CLIPPING, NULL, SF_TRUE);
    sf_command(file->handle, SFC_RF64_AUTO_DOWNGRADE, NULL, SF_TRUE);
    if (!is_pipe && type_of(path) != SF_FORMAT_FLAC)
        sf_command(file->handle, SFC_SET_UPDATE_HEADER_AUTO, NULL, SF_TRUE);
    return true;
}

bool sound_file_write(struct sound_file *file, const float *samples, int frames)
{
    return sf_writef_float(file->handle, samples, frames) == frames || fail_as_told(file);
}

bool sound_file_close(struct sound_file *file)
{
    const int error = file->handle ? sf_close(file->handle) : 0;
    file->handle = NULL;
    return !error || fail(file, sf_error_number(error));
}

#else

static bool refuse(struct sound_file *file)
{
    return fail(file, "this build has no libsndfile, which sound files need");
}

bool sound_file_open(struct sound_file *file, const char *path)
{
    return (void)path, refuse(file);
}

int sound_file_read(struct sound_file *file, float *samples, int frames)
{
    return (void)samples, (void)frames, refuse(file);
}

bool sound_file_check(struct sound_file *file, const char *path)
{
    return (void)path, refuse(file);
}

bool sound_file_create(struct sound_file *file, const char *path)
{
    return (void)path, refuse(file);
}

bool sound_file_write(struct sound_file *file, const float *samples, int frames)
{
    return (void)samples, (void)frames, refuse(file);
}

bool sound_file_close(struct sound_file *file)
{
    return (void)file, true;
}

#endif
