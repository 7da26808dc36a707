// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/matrix.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

#include <memory>

namespace gr::isac::kernel {

void matrix::grow(index floats)
{
    d_values.reserve(floats);
#ifdef __linux__
    // Huge pages spare a long run many TLB misses. The system is free to ignore the request.
    constexpr std::size_t huge_page = std::size_t{ 1 } << 21U;
    void* first = d_values.data();
    std::size_t bytes = d_values.capacity() * sizeof(float);
    if (std::align(huge_page, huge_page, first, bytes) != nullptr) {
        madvise(first, bytes - bytes % huge_page, MADV_HUGEPAGE);
    }
#endif
    d_values.resize(floats);
}

} // namespace gr::isac::kernel
