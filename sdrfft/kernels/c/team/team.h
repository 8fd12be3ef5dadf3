/* Processes that do the same steps, each on its own share, and meet only at counters in shared memory.
 *
 * Each counter has one writer, and changes by one store. So a member that is killed or stopped at any moment holds no
 * lock and leaves nothing half done: the others wait for it until the leader calls the task off.
 */
#pragma once

#include "../records.h"

typedef struct {
    int64_t steps;  /* done so far, above the task's serial. The leader's is the last serial that it has called off */
    int64_t awaits; /* 1 + the rank of the member for which this one sleeps, or 0 */
    int64_t until;  /* the steps at which that member should wake it */
    int64_t unused[13];
} Counter;

struct Team {
    Counter *counters; /* the members', then the leader's */
    int64_t rank, size, serial;
    int spins;  /* each member has a core, so a short wait need not sleep */
    int leader; /* its process id */
};

/* What one member needs for its share of each frame. `Team.measure` in `team.py` says what the turns are. */
struct Share {
    Team team;
    const int64_t (*turns)[2];
    int64_t turn_count;
    char *ring;
    int64_t ring_bytes;
};

/* Says that this member has done one more step. */
void team_step(const Team *);
/* Until no member is more than `behind` steps behind this one. False if the task is called off.
 * Once it has to sleep, it lets the other catch up, so that two members on one core seldom change places. */
bool team_wait(const Team *, int64_t behind);
