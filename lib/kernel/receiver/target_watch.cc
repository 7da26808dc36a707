// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/target_watch.h"

namespace gr::isac::kernel {
namespace {

constexpr double moved = 0.6;       // samples
constexpr double power_memory = 64; // frames
constexpr double as_strong_db = 3;
constexpr double whole_samples = 0.15; // the delay of a clear target is known far better

} // namespace

target_watch::target_watch(const parameters& params, alignment found, double later)
    : d_params(params), d_found(std::move(found)), d_later(later), d_fitter(params, later)
{
}

bool target_watch::can_be_target(const parameters& params, double later)
{
    return later > -moved && later < params.prefix_length() + 1;
}

bool target_watch::sees(const cvector& y, const cvector& x)
{
    d_spare = y;
    const auto& fits = d_fitter.apply(d_spare.data(), x.data());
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

bool target_watch::shows_drop(const alignment& found, double later, bool unknown_gap) const
{
    const double closer = d_later - later;
    if (can_be_target(d_params, later) && !unknown_gap) {
        return closer > 0.5 && std::abs(wrapped(closer)) < whole_samples &&
               d_found.has_same_path(found);
    }
    return std::abs(closer) > 0.5 &&
           std::abs(decibels(found.power() / d_found.power())) < as_strong_db;
}

} // namespace gr::isac::kernel
