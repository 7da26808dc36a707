// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/drop_detector.h"

namespace gr::isac::kernel {
namespace {

constexpr double moved = 0.6;          // samples: nearer to a drop of one than to none
constexpr double power_memory = 64;    // frames: it follows a slow fade, and not a sudden one
constexpr double as_strong_db = 3;     // a path further from the target's power is another one
constexpr double whole_samples = 0.15; // the delay of a clear target is known far better

} // namespace

drop_detector::drop_detector(const parameters& params, alignment found, double target_delay)
    : d_params(params),
      d_found(std::move(found)),
      d_target_delay(target_delay),
      d_fitter(params, target_delay)
{
}

bool drop_detector::can_be_target(const parameters& params, double target_delay)
{
    return target_delay > -moved && target_delay < params.prefix_length() + 1;
}

bool drop_detector::sees(const cvector& y, const cfloat* x)
{
    d_spare = y;
    const auto& fits = d_fitter.apply(d_spare.data(), x);
    for (index n = 0; n < count(fits); ++n) {
        auto& path = d_found.channels[n].path;
        if (!path || path->snr < clear_snr) {
            continue;
        }
        const double power = std::norm(fits[n].amplitude);
        if (!(power > faded_share * path->power && std::abs(fits[n].delay_error) < moved)) {
            return false;
        }
        path->power += (power - path->power) / power_memory;
    }
    return true;
}

bool drop_detector::shows_drop(const alignment& found, double target_delay, bool unknown_gap) const
{
    const double closer = d_target_delay - target_delay;
    if (can_be_target(d_params, target_delay) && !unknown_gap) {
        return closer > 0.5 && std::abs(wrapped(closer)) < whole_samples &&
               d_found.has_same_path(found);
    }
    return std::abs(closer) > 0.5 &&
           std::abs(decibels(found.power() / d_found.power())) < as_strong_db;
}

} // namespace gr::isac::kernel
