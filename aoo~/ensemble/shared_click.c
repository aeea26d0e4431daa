#include "ensemble/shared_click.h"

#include "base/bounds.h"
#include "base/numbers.h"

/* From a change to the first bar: the time for the beacon to reach everyone, and a margin. */
static const double COUNT_IN_SECONDS = BEACON_DELAY_SECONDS + 0.1;

/* Four beacons missed in a row. */
static const double LEADER_TIMEOUT_SECONDS = 2;

/* A beat that a correction of the phase has moved into the past is still played if it is no later
 * than this. */
static const double LATEST_BEAT_SECONDS = 0.02;

/* A metre that is set while alone has the revision PRIVATE, and so loses against any shared one.
 * The last is the largest count that a float in a Pd message holds exactly. */
enum { UNSET, PRIVATE, FIRST_SHARED, LAST_REVISION = 1 << 24 };

/* A beacon beyond these is ignored. No real rank comes near, and a bar lasts 10 s at most. */
static const double MAX_RANK = 1e6, MAX_SECONDS_INTO_BAR = 20;

double metre_bar_seconds(struct metre metre)
{
    return 60 * metre.beats / metre.tempo_bpm;
}

bool metre_is_valid(struct metre metre)
{
    return metre.tempo_bpm >= MIN_TEMPO_BPM && metre.tempo_bpm <= MAX_TEMPO_BPM &&
           metre.beats >= 1 && metre.beats <= MAX_BEATS &&
           1000 * metre_bar_seconds(metre) <= MAX_LATENCY_MS;
}

static bool is_same_metre(struct metre a, struct metre b)
{
    return a.is_on == b.is_on && (float)a.tempo_bpm == (float)b.tempo_bpm && a.beats == b.beats;
}

void shared_click_init(struct shared_click *click, uint64_t seed)
{
    *click = (struct shared_click){
        .metre = {.tempo_bpm = 120, .beats = 4},
        .leader_heard_at = -INFINITY,
        .clicked_at = -INFINITY,
        .random = seed,
    };
}

static float random_fraction(struct shared_click *click)
{
    return (float)(random_next(&click->random) >> 40) * 0x1p-24F;
}

void shared_click_set_metre(struct shared_click *click, struct metre metre, double now)
{
    if (is_same_metre(metre, click->metre)) return;
    click->metre = metre;
    click->revision = click->has_company ? max_int(click->revision + 1, FIRST_SHARED) : PRIVATE;
    click->rank = random_fraction(click);
    click->leader_heard_at = -INFINITY;
    click->downbeat_at = now + COUNT_IN_SECONDS;
}

void shared_click_set_has_peers(struct shared_click *click, bool has_company)
{
    click->has_company = has_company;
    if (!has_company) click->revision = min_int(click->revision, PRIVATE);
}

bool shared_click_make_beacon(const struct shared_click *click, double now,
                              double beacon[BEACON_FIGURES])
{
    beacon[BEACON_REVISION] = click->revision;
    beacon[BEACON_RANK] = click->rank;
    beacon[BEACON_IS_ON] = click->metre.is_on;
    beacon[BEACON_TEMPO_BPM] = click->metre.tempo_bpm;
    beacon[BEACON_BEATS] = click->metre.beats;
    beacon[BEACON_SECONDS_INTO_BAR] =
        fmod(now - click->downbeat_at, metre_bar_seconds(click->metre));
    if (now < click->downbeat_at) beacon[BEACON_SECONDS_INTO_BAR] = now - click->downbeat_at;
    return click->has_company && click->revision != UNSET;
}

static bool is_within(double figure, double least, double most)
{
    return figure >= least && figure <= most;
}

static bool read_metre(const double beacon[BEACON_FIGURES], struct metre *metre)
{
    if (!is_within(beacon[BEACON_REVISION], PRIVATE, LAST_REVISION) ||
        !is_within(beacon[BEACON_RANK], 0, MAX_RANK) ||
        !is_within(beacon[BEACON_BEATS], 1, MAX_BEATS) ||
        !is_within(beacon[BEACON_SECONDS_INTO_BAR], -MAX_SECONDS_INTO_BAR, MAX_SECONDS_INTO_BAR))
        return false;
    *metre = (struct metre){beacon[BEACON_IS_ON] != 0, beacon[BEACON_TEMPO_BPM],
                            (int)beacon[BEACON_BEATS]};
    return metre_is_valid(*metre);
}

static bool is_to_be_followed(const struct shared_click *click, int revision, float rank, double at)
{
    if (revision != click->revision) return revision > click->revision;
    const bool has_leader = at < click->leader_heard_at + LEADER_TIMEOUT_SECONDS;
    return has_leader ? rank <= click->leader_rank : rank < click->rank;
}

bool shared_click_hear(struct shared_click *click, const double beacon[BEACON_FIGURES],
                       double sent_at)
{
    struct metre metre;
    if (!read_metre(beacon, &metre)) return false;
    const int revision = (int)beacon[BEACON_REVISION];
    const float rank = (float)beacon[BEACON_RANK];
    const bool is_changed = !is_same_metre(metre, click->metre);

    if (!is_to_be_followed(click, revision, rank, sent_at)) {
        const bool has_follower = revision == PRIVATE && rank >= click->rank + 1 && !is_changed;
        if (has_follower) click->revision = max_int(click->revision, FIRST_SHARED);
        return false;
    }
    if (revision > click->revision || click->rank < rank + 1)
        click->rank = rank + 1 + random_fraction(click);
    click->revision = revision;
    click->metre = metre;
    click->leader_rank = rank;
    click->leader_heard_at = sent_at;
    click->downbeat_at = sent_at - beacon[BEACON_SECONDS_INTO_BAR];
    return is_changed;
}

struct beat shared_click_next_beat(const struct shared_click *click, double now)
{
    const double beat_seconds = 60 / click->metre.tempo_bpm;
    const double earliest = greater(now - LATEST_BEAT_SECONDS,
                                    click->clicked_at + lesser(beat_seconds, COUNT_IN_SECONDS) / 2);
    const double count = greater(ceil((earliest - click->downbeat_at) / beat_seconds), 0);
    return (struct beat){click->downbeat_at + count * beat_seconds,
                         1 + (int)fmod(count, click->metre.beats)};
}
