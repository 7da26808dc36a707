// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/impulse_canceller.h"

namespace gr::isac::kernel {
namespace {

constexpr double over_median = 13;   // one sample of noise in 2¹³ passes it
constexpr double most_share = 0.125; // of the samples, which costs the echoes about 1 dB

} // namespace

bool impulse_canceller::find(const rows& residual)
{
    const index size = d_back.size();
    d_impulses.resize(residual.size(), cvector(size));
    std::vector<float> powers(size);
    index most = 0;
    for (index n = 0; n < count(residual); ++n) {
        std::copy(residual[n].begin(), residual[n].end(), d_back.in());
        const cfloat* samples = d_back.run();
        std::transform(
            samples, samples + size, powers.begin(), [](cfloat each) { return std::norm(each); });
        const double least = over_median * median(powers);
        index found = 0;
        for (index i = 0; i < size; ++i) {
            d_forward.in()[i] = powers[i] > least ? samples[i] : 0;
            found += powers[i] > least ? 1 : 0;
        }
        simd::add_scaled(
            d_forward.run(), static_cast<float>(1 / real(size)), size, d_impulses[n].data());
        most = std::max(most, found);
    }
    return most > 0 && real(most) <= most_share * real(size);
}

} // namespace gr::isac::kernel
