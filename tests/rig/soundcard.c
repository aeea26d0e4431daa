/* A virtual sound card for Pd, loaded with -schedlib. It runs DSP in periods against the
 * monotonic clock, with a crystal error of its own, from one raw float file into another.
 * Frame n of both files happens at START + n / (rate * (1 + PPM / 1e6)), so recordings of
 * different processes can be laid on one time line. */
#define _GNU_SOURCE
#include <m_pd.h>
#include <s_stuff.h>

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { TICK = 64 };

static double setting(const char *name)
{
    const char *text = getenv(name);
    return text ? strtod(text, NULL) : 0;
}

static double seconds(clockid_t clock)
{
    struct timespec t;
    clock_gettime(clock, &t);
    return (double)t.tv_sec + (double)t.tv_nsec * 1e-9;
}

static void sleep_until(double when)
{
    struct timespec t = {(time_t)when, (long)((when - (double)(time_t)when) * 1e9)};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &t, NULL) != 0) {
    }
}

static float *read_frames(const char *path, int channels, long *frames)
{
    FILE *file = channels ? fopen(path, "rb") : NULL;
    *frames = 0;
    if (!file) return NULL;
    fseek(file, 0, SEEK_END);
    const size_t size = (size_t)ftell(file), frame_size = (size_t)channels * sizeof(float);
    rewind(file);
    float *data = malloc(size);
    *frames = (long)fread(data, frame_size, size / frame_size, file);
    fclose(file);
    return data;
}

static int ascending(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

int pd_extern_sched(char *flags)
{
    (void)flags;
    const int rate = (int)setting("RIG_RATE");
    const int ins = (int)setting("RIG_INS"), outs = (int)setting("RIG_OUTS");
    const long period = (long)setting("RIG_PERIOD");
    const double start = setting("RIG_START"), true_rate = rate * (1 + setting("RIG_PPM") / 1e6);
    const long total = (long)(setting("RIG_SECONDS") * rate / (double)period) * period;
    const long xrun_from = (long)(setting("RIG_XRUN_AT") * rate);
    const long xrun_to = (long)((double)xrun_from + setting("RIG_XRUN_MS") * rate / 1000);

    const double jitter = setting("RIG_JITTER_MS") / 1e3;
    const double step_at = start + setting("RIG_STEP_AT"), step = setting("RIG_STEP_PPM") / 1e6;
    srand48((long)setting("RIG_SEED"));

    /* Pd resizes its buffers from these settings whenever DSP is switched on. */
    t_audiosettings audio;
    sys_get_audio_settings(&audio);
    audio.a_api = API_DUMMY;
    audio.a_nindev = audio.a_nchindev = audio.a_noutdev = audio.a_nchoutdev = 1;
    audio.a_chindevvec[0] = ins ? ins : 1;
    audio.a_choutdevvec[0] = outs ? outs : 1;
    sys_set_audio_settings(&audio);
    sys_setchsr(audio.a_chindevvec[0], audio.a_choutdevvec[0], rate);

    long input_frames, ticks = 0;
    float *input = read_frames(getenv("RIG_IN"), ins, &input_frames);
    const size_t samples = (size_t)(total * outs);
    float *output = malloc((samples + 1) * sizeof(float));
    float *tick_cost = malloc((size_t)(total / TICK + 1) * sizeof(float));
    explicit_bzero(output, samples * sizeof(float)); /* fault the pages in before the run */

    pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){.sched_priority = 50});
    sleep_until(start);
    double worst_wakeup = 0, cpu = seconds(CLOCK_PROCESS_CPUTIME_ID);
    for (long first = 0; first < total; first += period) {
        if (first >= xrun_from && first < xrun_to) continue;
        double due = start + (double)(first + period) / true_rate;
        if (due > step_at) due -= (due - step_at) * step;
        due += jitter * drand48();
        sleep_until(due);
        double late = seconds(CLOCK_MONOTONIC) - due;
        if (late > worst_wakeup) worst_wakeup = late;

        for (long frame = first; frame < first + period; frame += TICK) {
            t_sample *in = get_sys_soundin();
            for (int i = 0; input_frames && i < TICK; i++) {
                const float *from = input + (frame + i) % input_frames * ins;
                for (int c = 0; c < ins; c++) in[c * TICK + i] = from[c];
            }
            memset(get_sys_soundout(), 0, (size_t)outs * TICK * sizeof(t_sample));
            double before = seconds(CLOCK_THREAD_CPUTIME_ID);
            sys_lock();
            sched_tick();
            sys_pollgui();
            sys_unlock();
            tick_cost[ticks++] = (float)(seconds(CLOCK_THREAD_CPUTIME_ID) - before);
            const t_sample *out = get_sys_soundout();
            for (int c = 0; c < outs; c++)
                for (int i = 0; i < TICK; i++) output[(frame + i) * outs + c] = out[c * TICK + i];
        }
    }
    cpu = seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu;
    pthread_setschedparam(pthread_self(), SCHED_OTHER, &(struct sched_param){0});

    FILE *file = fopen(getenv("RIG_OUT"), "wb");
    fwrite(output, sizeof(float), samples, file);
    fclose(file);
    qsort(tick_cost, (size_t)ticks, sizeof(float), ascending);
    printf("{\"cpu_percent\": %.3f, \"tick_median_us\": %.1f, \"tick_p999_us\": %.1f, "
           "\"worst_wakeup_ms\": %.2f}\n",
           100 * cpu * rate / (double)total, 1e6 * tick_cost[ticks / 2],
           1e6 * tick_cost[ticks * 999 / 1000], 1e3 * worst_wakeup);
    fflush(stdout);
    _Exit(0);
}
