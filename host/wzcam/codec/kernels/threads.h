/* Shares a kernel's items among threads. build.py writes each kernel's call of `share_items`.
 *
 * The items are cut into chunks. The caller takes them from the front and helpers from the back,
 * so a helper that is slow to wake costs nothing, and most items stay in one core's cache.
 */
#ifndef WZ_THREADS_H
#define WZ_THREADS_H

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <time.h>

enum {
    CHUNKS_A_THREAD = 4,
    SPIN_NS = 100000, /* a thread looks for news this long before it sleeps, as waking is slow */
    HELPER_STACK_BYTES = 8 << 20
};

typedef void shared_job(const void *arguments, int begin, int end);

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t posted, finished;
    atomic_int in_use, sleepers;
    atomic_uint unclaimed; /* the first such chunk << 16 | the one after the last */
    atomic_int unfinished;
    /* The rest belong to the caller, and stand still while any chunk is unfinished. */
    int helpers, count, chunks;
    shared_job *job;
    const void *arguments;
} thread_pool;

#define IDLE_POOL                                                                                  \
    {.lock = PTHREAD_MUTEX_INITIALIZER,                                                            \
     .posted = PTHREAD_COND_INITIALIZER,                                                           \
     .finished = PTHREAD_COND_INITIALIZER}

static thread_pool pool = IDLE_POOL;

static int pool_has_work(void)
{
    const unsigned span = pool.unclaimed;
    return span >> 16 < (span & 0xFFFF);
}

static int pool_is_done(void) { return !pool.unfinished; }

static int64_t pool_clock_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static void pool_await(int (*news)(void), pthread_cond_t *bell)
{
    for (const int64_t until = pool_clock_ns() + SPIN_NS; pool_clock_ns() < until;) {
        if (news())
            return;
    }
    pthread_mutex_lock(&pool.lock);
    pool.sleepers++;
    while (!news())
        pthread_cond_wait(bell, &pool.lock);
    pool.sleepers--;
    pthread_mutex_unlock(&pool.lock);
}

static void pool_ring(pthread_cond_t *bell)
{
    if (!pool.sleepers)
        return;
    pthread_mutex_lock(&pool.lock); /* whoever has missed the news is now waiting */
    pthread_mutex_unlock(&pool.lock);
    pthread_cond_broadcast(bell);
}

static void pool_work(int from_front)
{
    for (unsigned span = pool.unclaimed; span >> 16 < (span & 0xFFFF);) {
        const unsigned rest = from_front ? span + 0x10000 : span - 1;
        if (!atomic_compare_exchange_weak(&pool.unclaimed, &span, rest))
            continue;
        const int64_t chunk = from_front ? span >> 16 : rest & 0xFFFF;
        pool.job(pool.arguments, (int)(pool.count * chunk / pool.chunks),
                 (int)(pool.count * (chunk + 1) / pool.chunks));
        if (!--pool.unfinished && !from_front)
            pool_ring(&pool.finished);
        span = pool.unclaimed;
    }
}

static void *pool_help(void *unused)
{
    for (;;) {
        pool_work(0);
        pool_await(pool_has_work, &pool.posted);
    }
    return unused;
}

/* A forked child has none of its parent's threads. */
static void pool_forget(void) { pool = (thread_pool)IDLE_POOL; }

__attribute__((constructor)) static void pool_watch_forks(void)
{
    pthread_atfork(NULL, NULL, pool_forget);
}

/* If the system refuses a thread, the others do its share. */
static void pool_add_helper(void)
{
    pthread_t thread;
    pthread_attr_t settings;
    sigset_t every, before; /* signals are for Python's threads */
    sigfillset(&every);
    pthread_attr_init(&settings);
    pthread_attr_setstacksize(&settings, HELPER_STACK_BYTES);
    pthread_attr_setdetachstate(&settings, PTHREAD_CREATE_DETACHED);
    pthread_sigmask(SIG_SETMASK, &every, &before);
    pthread_create(&thread, &settings, pool_help, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&settings);
}

/* Run `job` on items 0..count, in chunks of at least `grain`. A second caller works alone. */
static void share_items(shared_job *job, const void *arguments, int count, int grain, int threads)
{
    const int most = CHUNKS_A_THREAD * threads,
              chunks = count / grain < most ? count / grain : most;
    if (threads < 2 || chunks < 2 || atomic_exchange(&pool.in_use, 1)) {
        job(arguments, 0, count);
        return;
    }
    for (; pool.helpers < threads - 1; pool.helpers++)
        pool_add_helper();
    pool.job = job, pool.arguments = arguments, pool.count = count, pool.chunks = chunks;
    pool.unfinished = chunks;
    pool.unclaimed = (unsigned)chunks;
    pool_ring(&pool.posted);
    pool_work(1);
    pool_await(pool_is_done, &pool.finished);
    pool.in_use = 0;
}

#endif
