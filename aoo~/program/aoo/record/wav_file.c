#include "program/aoo/record/wav_file.h"

#include "os/output_file.h"

#include <stdbool.h>
#include <string.h>

enum { FORMAT_FLOAT = 3, FORMAT_EXTENSIBLE = 0xfffe, SAMPLE_BYTES = 4 };
enum { DS64_BYTES = 28, PLAIN_FORMAT_BYTES = 18, EXTENSIBLE_FORMAT_BYTES = 40 };

/* RIFF and WAVE; four chunk headers; the bodies of ds64 and fact. */
enum { FIXED_HEADER_BYTES = 12 + 4 * 8 + DS64_BYTES + 4 };

enum { BUFFER_SAMPLES = 1 << 14 };

static const char FLOAT_GUID[] = "\x03\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";

static int format_bytes(const struct wav_file *file)
{
    return file->channels > 2 ? EXTENSIBLE_FORMAT_BYTES : PLAIN_FORMAT_BYTES;
}

static int64_t frame_bytes(const struct wav_file *file)
{
    return (int64_t)file->channels * SAMPLE_BYTES;
}

static int64_t offset_of(const struct wav_file *file, int64_t frame)
{
    return FIXED_HEADER_BYTES + format_bytes(file) + frame * frame_bytes(file);
}

static void put(uint8_t **at, int64_t number, int bytes)
{
    for (int i = 0; i < bytes; i++) *(*at)++ = (uint8_t)((uint64_t)number >> 8 * i);
}

static void put_bytes(uint8_t **at, const char *bytes, size_t size)
{
    memcpy(*at, bytes, size);
    *at += size;
}

static void put_chunk(uint8_t **at, const char *name, int64_t size)
{
    put_bytes(at, name, 4);
    put(at, size, 4);
}

static void put_format(uint8_t **at, const struct wav_file *file)
{
    const bool is_extensible = format_bytes(file) == EXTENSIBLE_FORMAT_BYTES;
    put_chunk(at, "fmt ", format_bytes(file));
    put(at, is_extensible ? FORMAT_EXTENSIBLE : FORMAT_FLOAT, 2);
    put(at, file->channels, 2);
    put(at, file->rate_hz, 4);
    put(at, file->rate_hz * frame_bytes(file), 4);
    put(at, frame_bytes(file), 2);
    put(at, 8LL * SAMPLE_BYTES, 2);
    put(at, format_bytes(file) - PLAIN_FORMAT_BYTES, 2);
    if (!is_extensible) return;
    put(at, 8LL * SAMPLE_BYTES, 2);
    put(at, 0, 4); /* no channel is any particular speaker's */
    put_bytes(at, FLOAT_GUID, sizeof FLOAT_GUID - 1);
}

/* A JUNK chunk keeps the room for RF64's sizes. */
static int write_header(struct wav_file *file, int64_t frames)
{
    const int64_t riff_bytes = offset_of(file, frames) - 8, data_bytes = frames * frame_bytes(file);
    const bool is_large = riff_bytes >= UINT32_MAX;
    uint8_t header[FIXED_HEADER_BYTES + EXTENSIBLE_FORMAT_BYTES], *at = header;
    put_chunk(&at, is_large ? "RF64" : "RIFF", is_large ? UINT32_MAX : riff_bytes);
    put_bytes(&at, "WAVE", 4);
    put_chunk(&at, is_large ? "ds64" : "JUNK", DS64_BYTES);
    put(&at, is_large ? riff_bytes : 0, 8);
    put(&at, is_large ? data_bytes : 0, 8);
    put(&at, is_large ? frames : 0, 8);
    put(&at, 0, 4);
    put_format(&at, file);
    put_chunk(&at, "fact", 4);
    put(&at, is_large ? UINT32_MAX : frames, 4);
    put_chunk(&at, "data", is_large ? UINT32_MAX : data_bytes);

    size_t written;
    const int error =
        output_file_write(file->descriptor, 0, header, (size_t)(at - header), &written);
    if (!error) file->header_frames = frames;
    return error;
}

int wav_file_create(struct wav_file *file, const char *path, int rate_hz, int channels)
{
    *file = (struct wav_file){.rate_hz = rate_hz, .channels = channels};
    int error = output_file_create(path, &file->descriptor);
    if (error) return error;
    error = write_header(file, 0);
    if (error) output_file_close(file->descriptor);
    return error;
}

/* Silence is replaced and not added to, which would lose the sign of a zero. */
static void add_sample(uint8_t *bytes, float sample)
{
    uint32_t bits = 0;
    for (int i = 0; i < SAMPLE_BYTES; i++) bits |= (uint32_t)bytes[i] << 8 * i;
    float old;
    memcpy(&old, &bits, sizeof old);
    if (bits != 0) sample += old;
    memcpy(&bits, &sample, sizeof bits);
    put(&bytes, bits, SAMPLE_BYTES);
}

static int add_part(struct wav_file *file, int64_t frame, const float *samples, int64_t frames)
{
    uint8_t bytes[BUFFER_SAMPLES * SAMPLE_BYTES];
    const size_t size = (size_t)(frames * frame_bytes(file));
    const int64_t sounding = file->audio_frames - frame,
                  old = sounding < frames ? sounding : frames;
    memset(bytes, 0, size);
    int error = old <= 0 ? 0
                         : output_file_read(file->descriptor, offset_of(file, frame), bytes,
                                            (size_t)(old * frame_bytes(file)));
    if (error) return error;
    for (size_t i = 0; i < size / SAMPLE_BYTES; i++)
        add_sample(bytes + i * SAMPLE_BYTES, samples[i]);

    size_t written;
    error = output_file_write(file->descriptor, offset_of(file, frame), bytes, size, &written);
    const int64_t end = written > 0 ? frame + (int64_t)written / frame_bytes(file) : 0;
    if (end > file->audio_frames) file->audio_frames = end;
    if (end > file->frames) file->frames = end;
    return error;
}

int wav_file_add(struct wav_file *file, int64_t frame, const float *samples, int64_t frames)
{
    const int64_t most = BUFFER_SAMPLES / file->channels;
    int error = 0;
    for (int64_t done = 0; done < frames && !error; done += most)
        error = add_part(file, frame + done, samples + done * file->channels,
                         frames - done < most ? frames - done : most);
    return error;
}

int wav_file_set_length(struct wav_file *file, int64_t frames)
{
    int error = frames < file->header_frames ? write_header(file, frames) : 0;
    if (!error) error = output_file_resize(file->descriptor, offset_of(file, frames));
    if (!error) file->frames = frames;
    if (file->audio_frames > file->frames) file->audio_frames = file->frames;
    const int header_error =
        file->header_frames == file->frames ? 0 : write_header(file, file->frames);
    return error ? error : header_error;
}

int wav_file_close(struct wav_file *file)
{
    return output_file_close(file->descriptor);
}
