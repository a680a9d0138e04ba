// Just enough of CUDA to run a kernel of one-warp blocks on the host.
//
// Each thread is a fibre that runs alone until it reaches a barrier, a vote or a shuffle. The
// fibres' order alternates, so a missing barrier shows as a wrong result whichever thread writes.
// A fibre goes on once all the threads in its mask wait with that mask.
#undef _FORTIFY_SOURCE  // It forbids a jump to another stack.
#include <math.h>
#include <setjmp.h>
#include <string.h>
#include <ucontext.h>

#define __CUDACC__
#define __device__
#define __global__ __attribute__((visibility("hidden")))
#define __forceinline__ inline
#define __noinline__ static
#define __shared__ static
#define __launch_bounds__(threads, blocks)

static struct { int x; } threadIdx, blockIdx;

namespace warp {
constexpr int SIZE = 32;
static char stacks[SIZE][1 << 18];
static jmp_buf scheduler, fibres[SIZE];
static bool returned[SIZE];
static unsigned masks[SIZE];
static unsigned long long sent[SIZE], delivered[SIZE][SIZE];
static long long round_number;
static void (*kernel)();

__attribute__((noinline)) static void wait(unsigned mask) {
    masks[threadIdx.x] = mask;
    if (!_setjmp(fibres[threadIdx.x])) _longjmp(scheduler, 1);
}

static void thread() {
    returned[threadIdx.x] = false;
    kernel();
    returned[threadIdx.x] = true;
    _longjmp(scheduler, 1);
}

__attribute__((noinline)) static void resume(int lane, bool first) {
    static ucontext_t context;
    threadIdx.x = lane;
    if (_setjmp(scheduler)) return;
    if (!first) _longjmp(fibres[lane], 1);
    getcontext(&context);
    context.uc_stack.ss_sp = stacks[lane];
    context.uc_stack.ss_size = sizeof stacks[lane];
    makecontext(&context, thread, 0);
    setcontext(&context);
}

// The threads whose masks have all arrived. What those sent is delivered to the first of each.
static unsigned released() {
    unsigned ready = 0;
    for (int i = 0; i < SIZE; ++i) {
        if (returned[i] || __builtin_ctz(masks[i]) != i) continue;
        bool all = true;
        for (unsigned rest = masks[i]; rest; rest &= rest - 1) {
            const int j = __builtin_ctz(rest);
            all &= !returned[j] && masks[j] == masks[i];
        }
        if (all) ready |= masks[i], memcpy(delivered[i], sent, sizeof sent);
    }
    return ready;
}

// False if some threads wait for others that have returned, or that wait elsewhere.
static bool run_block(int block) {
    blockIdx.x = block;
    round_number = 0;
    for (unsigned ready = ~0u; ready; ready = released(), ++round_number) {
        const bool backward = __builtin_parityll(round_number * 0x9e3779b97f4a7c15ull);
        for (int i = 0; i < SIZE; ++i)
            if (const int lane = backward ? SIZE - 1 - i : i; ready >> lane & 1)
                resume(lane, round_number == 0);
    }
    for (int i = 0; i < SIZE; ++i)
        if (!returned[i]) return false;
    return true;
}

template <class Value>
static const unsigned long long* exchange(unsigned mask, Value value) {
    memcpy(sent + threadIdx.x, &value, 8);
    wait(mask);
    return delivered[__builtin_ctz(mask)];
}
}  // namespace warp

static inline void __syncwarp() { warp::wait(~0u); }

template <class Value>
static Value __shfl_sync(unsigned mask, Value value, int from, int width = warp::SIZE) {
    static_assert(sizeof value == 8, "");
    from = threadIdx.x / width * width + from % width;
    if (!(mask >> from & 1) || !(mask >> threadIdx.x & 1)) __builtin_trap();
    memcpy(&value, warp::exchange(mask, value) + from, 8);
    return value;
}

static double __shfl_xor_sync(unsigned mask, double value, int bits) {
    return __shfl_sync(mask, value, threadIdx.x ^ bits);
}

static int __any_sync(unsigned mask, bool vote) {
    const unsigned long long* votes = warp::exchange(mask, (unsigned long long)vote);
    for (int i = 0; i < warp::SIZE; ++i)
        if (votes[i]) return 1;
    return 0;
}

static unsigned long long atomicAdd(unsigned long long* sum, unsigned long long more) {
    return (*sum += more) - more;
}

static double __dadd_rn(double a, double b) {
    volatile double rounded = a;
    return rounded + b;
}

static double __longlong_as_double(long long bits) {
    double value;
    memcpy(&value, &bits, 8);
    return value;
}

namespace warp {
static void** arguments;

template <class... Types>
static void call(void (*entry)(Types...)) {
    void** next = arguments;
    struct InOrder {  // Braces fix the order of evaluation.
        InOrder(void (*entry)(Types...), Types... values) { entry(values...); }
    } run{entry, *static_cast<Types*>(*next++)...};
}
}  // namespace warp

// Takes a pointer to each argument, as the driver does. Blocks run one after another, last first.
#define LAUNCHER(name)                                                           \
    extern "C" __attribute__((visibility("default"))) int launch_##name(         \
        int blocks, void** arguments) {                                          \
        warp::arguments = arguments;                                             \
        warp::kernel = [] { warp::call(name); };                                 \
        for (int block = blocks - 1; block >= 0; --block)                        \
            if (!warp::run_block(block)) return 1;                               \
        return 0;                                                                \
    }
