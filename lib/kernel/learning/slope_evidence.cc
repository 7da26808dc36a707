// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/slope_evidence.h"

#include "kernel/learning/small_phases.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

constexpr double fewest_sector_votes = 20;

bool keeps_echoes_inside(const shift_votes::verdict& sectors, double votes)
{
    return sectors.agreement > 0.975 - 2 / votes;
}

//! While the sectors are still vague, small phases that agree with them add to the evidence.
slope_fix steadied(slope_fix fix, const flattening& flat)
{
    if (!flat.deviation || !fix.deviation) {
        return fix;
    }
    const double apart = wrapped(flat.shift - fix.shift);
    const double variance = square(*fix.deviation) + square(*flat.deviation);
    if (square(apart) < 9 * variance) {
        fix.shift += apart * square(*fix.deviation) / variance;
        fix.deviation = *fix.deviation * *flat.deviation / std::sqrt(variance);
    }
    return fix;
}

} // namespace

slope_evidence::slope_evidence(const parameters& params, std::optional<anchor> known)
    : d_elements(params.elements), d_sectors(params.elements), d_anchor(params.elements)
{
    if (known) {
        d_anchor_frequency = params.spatial_frequency(known->angle_deg);
    }
}

void slope_evidence::add(const echo& seen, const wave& fitted)
{
    if (!seen.anchor) {
        d_sectors.add(fitted.frequency, fitted.deviation, seen.sector);
        d_frames += seen.first ? 1 : 0;
        d_echoes += 1;
        d_repeated += seen.sector == d_last_sector ? fitted.deviation : 0;
        d_last_sector = seen.sector;
    } else if (d_anchor_frequency) {
        const double deviation = std::min(fitted.deviation, 0.1);
        d_anchor.add(fitted.frequency, deviation, { *d_anchor_frequency, *d_anchor_frequency });
        const double misfit = fitted.misfit / (d_elements - 1.5);
        const double variance = square(deviation) / std::max(misfit, 1.0);
        d_anchor_sums[0] += variance;
        d_anchor_sums[1] += variance * misfit;
        d_anchor_sums[2] += variance * std::norm(fitted.gamma);
    }
}

void slope_evidence::merge(const slope_evidence& newer, double kept)
{
    d_sectors.merge(newer.d_sectors, kept);
    d_anchor.merge(newer.d_anchor, kept);
    d_frames = kept * d_frames + newer.d_frames;
    d_echoes = kept * d_echoes + newer.d_echoes;
    d_repeated = kept * d_repeated + newer.d_repeated;
    for (const int i : { 0, 1, 2 }) {
        d_anchor_sums[i] = kept * d_anchor_sums[i] + newer.d_anchor_sums[i];
    }
}

std::optional<slope_fix> slope_evidence::by_anchor(double shape_variance) const
{
    const double votes = d_anchor.votes();
    // A target that merely crosses the anchor's range once or twice is no anchor.
    if (votes < 0.5 || (votes < 8 && d_frames > 1.5 * votes)) {
        return std::nullopt;
    }
    const auto verdict = d_anchor.decide();
    if (verdict.agreement < 0.6) {
        return std::nullopt;
    }
    // Still clutter at the anchor's range pulls the same way in every frame. It shows as misfit
    // that neither noise nor the error in the shape explains.
    const auto [noise, misfit, exposure] = d_anchor_sums;
    const double chance = 2 / std::sqrt((d_elements - 1.5) * votes);
    const double clutter =
        std::max(0.0, misfit - noise * (1 + chance) - exposure * shape_variance) / votes;
    return slope_fix{ verdict.shift, std::sqrt(square(verdict.deviation) + clutter), "anchor" };
}

std::optional<slope_fix> slope_evidence::by_sectors(const shift_votes::verdict& sectors,
                                                    bool accepted) const
{
    const bool edges_reached =
        sectors.deviation <
        (accepted ? 3 : 1) * std::min(2 * sectors.attainable, 0.15 / d_elements);
    if (!edges_reached || !keeps_echoes_inside(sectors, d_sectors.votes())) {
        return std::nullopt;
    }
    // In a sector that never moves, one edge may simply see more targets than the other.
    const double lopsided = 0.2 * d_repeated / d_echoes;
    return slope_fix{ sectors.shift, std::hypot(sectors.deviation, lopsided), "sectors" };
}

slope_fix slope_evidence::resolve(const shape& estimate,
                                  const std::optional<slope_fix>& saved,
                                  const std::optional<slope_fix>& held,
                                  wave_fitter& fitter) const
{
    if (const auto fix = by_anchor(estimate.variance)) {
        return *fix;
    }
    const flattening flat = flatten(without_dead_channels(estimate), fitter);
    std::optional<shift_votes::verdict> sectors;
    if (d_sectors.votes() >= fewest_sector_votes) {
        sectors = d_sectors.decide();
        if (const auto fix = by_sectors(*sectors, held && held->source == "sectors")) {
            return steadied(*fix, flat);
        }
    }
    if (saved) {
        return *saved;
    }
    if (flat.deviation) {
        return { flat.shift, flat.deviation, "small-phases" };
    }
    const double shift = held ? held->shift : flat.shift;
    const bool misplaced = sectors && keeps_echoes_inside(*sectors, d_sectors.votes()) &&
                           d_sectors.agreement(shift) < sectors->agreement - 0.05;
    return {
        misplaced ? sectors->shift : shift, std::nullopt, "none", !sectors && d_sectors.votes() > 0
    };
}

bool slope_evidence::contradicts(const slope_fix& fix) const
{
    if (fix.source == "anchor") {
        const auto now = d_anchor.votes() >= 8 ? by_anchor(0) : std::nullopt;
        return now && std::abs(wrapped(now->shift - fix.shift)) >
                          std::max(0.1 / d_elements, 6 * now->deviation.value_or(0));
    }
    return fix.source == "sectors" && d_sectors.votes() >= fewest_sector_votes &&
           d_sectors.agreement(fix.shift) < 0.75 &&
           keeps_echoes_inside(d_sectors.decide(), d_sectors.votes());
}

} // namespace gr::isac::kernel
