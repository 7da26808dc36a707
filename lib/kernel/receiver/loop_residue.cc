// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/loop_residue.h"

namespace gr::isac::kernel {
namespace {

constexpr index longest_block = 256; // frames: longer ones delay more, and follow a drift less
constexpr index most_values = index{ 1 } << 21U; // in a block, which is 16 MB
constexpr index fewest_passes = 4;               // of the loop, to tell what repeats
constexpr double deviations = 4; // by which T must exceed its noise to hold a residue
// A delay with this many times the usual power in T holds a mover at one of the loop's Dopplers.
constexpr double mover = 4;
constexpr index most_mover_delays = 32; // the cost of removing them grows with the square
constexpr index group = 16;             // subcarriers that share a gain

} // namespace

loop_residue::loop_residue(const parameters& params, index loop_symbols)
    : d_channels(params.elements), d_subcarriers(params.subcarriers), d_spectrum(d_subcarriers, 1)
{
    const index block = std::min(longest_block, most_values / (d_channels * d_subcarriers));
    if (loop_symbols > 1 && fewest_passes * loop_symbols <= block) {
        d_block = block;
        d_means.resize(loop_symbols);
    }
}

// Returns the energy that does not repeat.
double loop_residue::average(const std::vector<frame>& frames)
{
    for (mean& each : d_means) {
        each.y.assign(d_channels, cvector(d_subcarriers));
        each.x.assign(d_subcarriers, 0);
        each.frames = 0;
    }
    double total = 0;
    for (const frame& one : frames) {
        mean& each = d_means[one.place];
        for (index n = 0; n < d_channels; ++n) {
            total +=
                simd::accumulate(&(*one.y)[n * d_subcarriers], d_subcarriers, each.y[n].data());
        }
        add_scaled(*one.x, 1, each.x);
        ++each.frames;
    }
    constexpr double resolvable = 1e-5; // of the energy, in a difference of single precision
    double left = total;
    for (mean& each : d_means) {
        const double share = 1 / std::max(each.frames, 1.0);
        scale(each.x, share, each.x);
        for (cvector& y : each.y) {
            scale(y, share, y);
        }
        left -= each.frames * quick_energy(each.y);
    }
    return std::max(left, resolvable * total);
}

void loop_residue::remove_still_echoes()
{
    d_sent.assign(d_subcarriers, 0);
    rows still(d_channels, cvector(d_subcarriers));
    cvector weights;
    cvector product;
    for (const mean& each : d_means) {
        conjugate(each.x, weights);
        for (index n = 0; n < d_channels; ++n) {
            weigh(each.y[n], weights, product);
            add_scaled(product, each.frames, still[n]);
        }
        for (index s = 0; s < d_subcarriers; ++s) {
            d_sent[s] += each.frames * std::norm(each.x[s]);
        }
    }
    std::transform(d_sent.begin(), d_sent.end(), weights.begin(), [](double sent) {
        return static_cast<float>(sent > 0 ? 1 / sent : 0);
    });
    for (index n = 0; n < d_channels; ++n) {
        weigh(still[n], weights, still[n]);
        for (mean& each : d_means) {
            weigh(still[n], each.x, product);
            add_scaled(product, -1, each.y[n]);
        }
    }
}

// Takes their delays out of T. Returns the usual power at a delay, summed like the energy.
double loop_residue::protect_movers()
{
    reals powers(d_subcarriers);
    for (const mean& each : d_means) {
        d_spectrum.expect(each.x);
        for (const cvector& y : each.y) {
            const auto& own = d_spectrum.of(y);
            for (index i = 0; i < d_subcarriers; ++i) {
                powers[i] += each.frames * own[i];
            }
        }
    }
    const double usual = median(powers);
    const double least =
        std::max(mover * usual,
                 quantile(powers, std::max(0.5, 1 - most_mover_delays / real(d_subcarriers))));
    const cvector ones(d_subcarriers, 1);
    cvector echo;
    for (mean& each : d_means) {
        basis movers;
        for (index delay = 0; delay < d_subcarriers; ++delay) {
            if (powers[delay] > least) {
                delay_ramp(real(delay), d_subcarriers, echo);
                weigh(echo, each.x, echo);
                movers.extend(echo, ones);
            }
        }
        movers.remove_from(each.y);
    }
    return usual;
}

// The residue comes with the path that it is a distortion of, so mostly from one direction.
cvector loop_residue::strongest_direction() const
{
    constexpr int power_iterations = 6; // each divides a weaker direction by its ratio of powers
    cvector direction;
    for (index n = 0; n < d_channels; ++n) { // a chirp, which is near no beam's null
        direction.emplace_back(phasor(square(real(n)) / pi));
    }
    cvector beam;
    for (int round = 0; round < power_iterations; ++round) {
        cvector next(d_channels);
        for (const mean& each : d_means) {
            beam.assign(d_subcarriers, 0);
            for (index n = 0; n < d_channels; ++n) {
                add_scaled(each.y[n], std::conj(cdouble(direction[n])), beam);
            }
            for (index n = 0; n < d_channels; ++n) {
                next[n] += cfloat(inner(beam, each.y[n]));
            }
        }
        const double size = std::sqrt(energy(next));
        scale(next, size > 0 ? 1 / size : 0, direction);
    }
    return direction;
}

// Leaves in T what is to be subtracted. \p noise is the energy that T has on a subcarrier of one
// channel without a residue.
void loop_residue::keep_excess(double noise)
{
    const cvector direction = strongest_direction();
    const index groups = (d_subcarriers + group - 1) / group;
    reals along(groups);
    reals orthogonal(groups);
    reals used(groups);
    const double others = real(std::max<index>(d_channels - 1, 1)); // dimensions beside the beam
    rows beams;
    for (mean& each : d_means) {
        cvector& beam = beams.emplace_back(d_subcarriers);
        for (index n = 0; n < d_channels; ++n) {
            add_scaled(each.y[n], std::conj(cdouble(direction[n])), beam);
        }
        for (index n = 0; n < d_channels; ++n) {
            add_scaled(beam, -cdouble(direction[n]), each.y[n]);
        }
        for (index g = 0; g < groups; ++g) {
            const index length = std::min(group, d_subcarriers - g * group);
            along[g] += each.frames * simd::energy(&beam[g * group], length);
            for (const cvector& y : each.y) {
                orthogonal[g] += each.frames * simd::energy(&y[g * group], length) / others;
            }
        }
    }
    for (index s = 0; s < d_subcarriers; ++s) {
        used[s / group] += d_sent[s] > 0 ? noise : 0;
    }
    const auto shares = [&](const reals& energies) {
        cvector excess(d_subcarriers);
        for (index s = 0; s < d_subcarriers; ++s) {
            const double ratio = energies[s / group] / used[s / group];
            excess[s] =
                static_cast<float>(d_sent[s] > 0 && ratio > 1 ? 1 - 1 / std::sqrt(ratio) : 0);
        }
        return excess;
    };
    const cvector of_beam = shares(along);
    const cvector of_rest = shares(orthogonal);
    for (index p = 0; p < count(d_means); ++p) {
        weigh(beams[p], of_beam, beams[p]);
        for (index n = 0; n < d_channels; ++n) {
            weigh(d_means[p].y[n], of_rest, d_means[p].y[n]);
            add_scaled(beams[p], direction[n], d_means[p].y[n]);
        }
    }
}

std::optional<double> loop_residue::apply(const std::vector<frame>& frames)
{
    if (d_means.empty() || count(frames) < fewest_passes * count(d_means) / 2) {
        return std::nullopt;
    }
    const double varying = average(frames);
    remove_still_echoes();
    double repeating = 0;
    double places = 0;
    for (const mean& each : d_means) {
        repeating += each.frames * quick_energy(each.y);
        places += each.frames > 0 ? 1 : 0;
    }
    // The still echoes have taken one place's worth of the noise.
    const double used = real(d_subcarriers - std::count(d_sent.begin(), d_sent.end(), 0.0));
    const double noise = varying / (real(count(frames)) - places) * (places - 1);
    const double margin = deviations / std::sqrt((places - 1) * real(d_channels) * used);
    if (!(places > 1 && repeating > noise * (1 + margin))) {
        return std::nullopt;
    }
    const double excess = protect_movers() * used / noise - 1;
    if (!(excess > margin * std::sqrt(delay_spectrum::floor_inefficiency))) {
        return std::nullopt;
    }
    keep_excess(noise / (real(d_channels) * used));
    for (const frame& one : frames) {
        for (index n = 0; n < d_channels; ++n) {
            simd::add_scaled(
                d_means[one.place].y[n].data(), -1, d_subcarriers, &(*one.y)[n * d_subcarriers]);
        }
    }
    return excess;
}

} // namespace gr::isac::kernel
