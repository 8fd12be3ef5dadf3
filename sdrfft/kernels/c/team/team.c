/* How the members of a team wait for each other: on a futex under Linux, and in short naps elsewhere. */
#include "team.h"

#include <time.h>
#include <unistd.h>
#ifdef __linux__
#include <linux/futex.h>
#include <sys/syscall.h>
#endif

enum { STEP_BITS = 24 };
enum { SPIN_NS = 25000, SLEEP_NS = 20000000, NAP_NS = 50000 }; /* a sleep ends so that a cancellation is seen */

#define LOAD(field) __atomic_load_n(&(field), __ATOMIC_SEQ_CST)
#define STORE(field, value) __atomic_store_n(&(field), value, __ATOMIC_SEQ_CST)

#ifdef SYS_futex /* on the counter's low half, which comes first */
static void sleep_while(int64_t *counter, int64_t value)
{
    syscall(SYS_futex, counter, FUTEX_WAIT, (uint32_t)value, &(struct timespec){0, SLEEP_NS}, NULL, 0);
}
static void wake(int64_t *counter) { syscall(SYS_futex, counter, FUTEX_WAKE, INT32_MAX, NULL, NULL, 0); }
#else
static void sleep_while(int64_t *counter, int64_t value) { nanosleep(&(struct timespec){0, NAP_NS}, NULL); }
static void wake(int64_t *counter) {}
#endif

static int64_t nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * (int64_t)1000000000 + now.tv_nsec;
}

static bool is_cancelled(const Team *t) { return LOAD(t->counters[t->size].steps) >= t->serial; }

static bool is_orphaned(const Team *t)
{
#ifdef _WIN32
    return false;
#else
    return getppid() != t->leader;
#endif
}

void team_step(const Team *t)
{
    Counter *own = t->counters + t->rank;
    const int64_t first = t->serial << STEP_BITS;
    STORE(own->steps, (own->steps > first ? own->steps : first) + 1);
    for (int64_t rank = 0; rank < t->size; rank++)
        if (LOAD(t->counters[rank].awaits) == t->rank + 1 && LOAD(t->counters[rank].until) <= own->steps) {
            wake(&own->steps);
            break;
        }
}

static bool wait_for(const Team *t, int64_t rank, int64_t steps, int64_t until)
{
    Counter *own = t->counters + t->rank, *other = t->counters + rank;
    for (const int64_t end = nanoseconds() + SPIN_NS; t->spins && nanoseconds() < end;)
        if (LOAD(other->steps) >= steps)
            return true;
    STORE(own->until, until), STORE(own->awaits, rank + 1);
    int64_t seen;
    while ((seen = LOAD(other->steps)) < steps && !is_cancelled(t) && !is_orphaned(t))
        sleep_while(&other->steps, seen);
    STORE(own->awaits, 0);
    return seen >= steps;
}

bool team_wait(const Team *t, int64_t behind)
{
    const int64_t steps = t->counters[t->rank].steps - behind;
    for (int64_t rank = 0; rank < t->size; rank++)
        if (LOAD(t->counters[rank].steps) < steps && !wait_for(t, rank, steps, steps + behind))
            return false;
    return !is_cancelled(t); /* last, since a member that gave up counts on from a later serial */
}
