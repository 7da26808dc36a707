// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/maths.h"
#include <gnuradio/isac/kernel/demodulator.h>

#include <spdlog/fmt/fmt.h>

#include <algorithm>

namespace gr::isac::kernel {

std::vector<std::string> reception::notes() const
{
    std::vector<std::string> said;
    if (leakage_db) {
        said.push_back(fmt::format("direct leakage, {:.0f} dB over the noise, is removed; targets "
                                   "within 2.5 range cells of it are distorted",
                                   *leakage_db));
    }
    if (std::any_of(
            skews.begin(), skews.end(), [](double skew) { return std::abs(skew) > 0.05; })) {
        said.push_back(fmt::format("the channels are skewed by {:.2f} samples, which is corrected",
                                   fmt::join(skews, ", ")));
    }
    if (!swapped.empty()) {
        said.push_back(fmt::format("I and Q are swapped on channel {}, which is corrected",
                                   fmt::join(swapped, ", ")));
    }
    if (!deaf.empty()) {
        said.push_back(fmt::format("channel {} does not receive the direct path: it may be dead",
                                   fmt::join(deaf, ", ")));
    }
    if (2 * dc_spikes > frames) {
        said.emplace_back("there is a DC spike, so the subcarrier at DC is left out");
    }
    if (gaps > 0) {
        said.push_back(fmt::format("samples were dropped in {} place(s), as in an overflow; the "
                                   "stream was realigned and {} frame(s) left out",
                                   gaps,
                                   frames_lost));
    }
    return said;
}

} // namespace gr::isac::kernel
