// Where a team finds its memory and its inputs. Before including this, a family defines its
// TeamMemory and its Scratch.
#pragma once

#include "basics.h"

// What a team (a warp or a CPU thread) keeps on the chip: its small and much used memory, and where
// its large arrays and its inputs are.
struct OnChip {
    TeamMemory team;
    Scratch* scratch;
    const Shared* shared;
    const Variant* variant;
};

// Owner holds a team's OnChip, and Handle leads to it. A CPU's lies on its thread's stack. A warp's
// lies in shared memory at file scope, so that every routine knows which loads to use, and no
// register is spent on its address.
#if defined(__CUDACC__)
__shared__ OnChip chip_of_warp;
struct Owner {};
struct Handle {
    INLINE Handle(Owner&) {}
    INLINE OnChip& get() const { return chip_of_warp; }
};
#else
using Owner = OnChip;
struct Handle {
    OnChip& chip;
    INLINE Handle(Owner& owner) : chip(owner) {}
    INLINE OnChip& get() const { return chip; }
};
#endif

// All that a team needs to march one variant. It is passed by value.
class Workspace {
    Handle chip;

public:
    // Each team has `bytes` of `memory`. `groups` holds the matrices that each group of variants
    // shares.
    INLINE Workspace(Owner& owner, char* memory, long long bytes, const Shared* groups,
                     const Variant& variant)
        : chip(owner) {
        converge();
        if (lane() == 0) {
            chip.get().scratch = reinterpret_cast<Scratch*>(memory + team_index() * bytes);
            chip.get().shared = groups + (long long)variant.group, chip.get().variant = &variant;
        }
        converge();
    }

    // The team's small and much used memory.
    INLINE TeamMemory& team() const { return chip.get().team; }
    // The team's large arrays.
    INLINE Scratch& scratch() const { return in_main_memory(*chip.get().scratch); }
    // The matrices of the variant's group.
    INLINE const Shared& shared() const { return in_main_memory(*chip.get().shared); }
    // The variant's own numbers.
    INLINE const Variant& variant() const { return in_main_memory(*chip.get().variant); }
};
