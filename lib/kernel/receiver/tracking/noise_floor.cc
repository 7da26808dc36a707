// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/noise_floor.h"

namespace gr::isac::kernel {
namespace {

// Of the received power. Single precision and the model's own small errors leave about this.
constexpr double resolvable_share = 1e-7;
// Noise within 10 % of the usual costs less than 0.01 dB when it is taken as white.
constexpr double white_enough = 0.1;
constexpr double most_weight = 10; // so that a subcarrier which seems quiet cannot dominate
// If the weights' sum changes by more than this share, the levels must be measured again.
constexpr double notable_change = white_enough / 4;
// Many movers at one Doppler reach this many times their median on one subcarrier in 250.
constexpr double fading_peak = 8;
constexpr double weight_deviations = 4.5; // noise passes this on one subcarrier in 100,000
// In standard deviations. A symbol is examined if its energy is up by the first, and is hit if its
// floor is up by the second as well. The usual values come from quiet symbols, so they are half a
// deviation low.
constexpr double energy_deviations = 5.5;
constexpr double floor_deviations = 4;
// Of an echo's power, this much may spread over all delays, by its Doppler or past the prefix.
constexpr double echo_spread = 0.02;
// A hole in the band, or a fitted term, spreads its share of an echo too: up to this many times
// the mean share, where the taper is highest.
constexpr double hole_spread = 3;
// A floor this many times the usual along the leakage is a glitch, such as a resampler's step.
constexpr double glitch = 2;
// Of the received power. More than this is no glitch, but a symbol that is cut.
constexpr double broken_share = 1e-3;
// Of a glitch, this much shows in other directions, since the channels' filters differ.
constexpr double imperfect_aim = 0.02;
// A burst is taken to cover the subcarriers where five neighbours hold this many times the noise.
constexpr double burst_level = 2.5;
constexpr index burst_reach = 2;  // subcarriers on either side, which makes those five
constexpr index burst_margin = 2; // further subcarriers on either side, for its skirts
// The usual floor is measured on so few symbols, since each costs a transform a channel.
constexpr index quietest_symbols = 6;
// The taper may hide a narrow burst from the floor, so a peak of this many times the median counts
// too. Movers that interfere never reach it.
constexpr double narrow_burst = 20;
constexpr double upper_half = 0.7; // the quantile that is that median, with guard bands and holes

//! The weighted power in the mean channel, over five neighbouring subcarriers.
reals spectrum_of(const rows& residual, const reals& weights)
{
    reals powers(weights.size());
    for (const cvector& row : residual) {
        for (index s = 0; s < count(row); ++s) {
            powers[s] += weights[s] * std::norm(row[s]) / real(count(residual));
        }
    }
    return smoothed(powers, burst_reach);
}

} // namespace

noise_floor::noise_floor(index channels, index rank, const reals& sent_power)
    : d_channels(channels),
      d_rank(rank),
      d_powers(sent_power.size()),
      d_levels(channels),
      d_sums(sent_power.size()),
      d_spectrum(count(sent_power), 1)
{
    reals weights(sent_power.size());
    std::transform(sent_power.begin(), sent_power.end(), weights.begin(), [](double each) {
        return each > 0;
    });
    set_weights(std::move(weights));
}

void noise_floor::set_weights(reals weights)
{
    d_weights = std::move(weights);
    d_doubled_weights = doubled(d_weights);
    d_roots.clear();
    for (const double weight : d_weights) {
        d_roots.emplace_back(std::sqrt(weight));
    }
    d_used = real(
        std::max<index>(1, count(d_weights) - std::count(d_weights.begin(), d_weights.end(), 0.0)));
}

double noise_floor::level_of(const cvector& residual) const
{
    return std::max(weighted_energy(residual, d_doubled_weights) / d_used, d_resolvable);
}

double noise_floor::energy_of(const simd::row_set& residual) const
{
    double total = 0;
    for (index n = 0; n < residual.count; ++n) {
        total += simd::weighted_energy(
            residual.first + n * residual.stride, d_doubled_weights.data(), residual.length);
    }
    return total;
}

double noise_floor::dead_level() const
{
    constexpr double dead_share = 1e-3;   // 30 dB: more than the gains of working channels differ
    constexpr double live_channel = 0.75; // this quantile is a live channel even if most are dead
    return dead_share * quantile(d_levels, live_channel);
}

bool noise_floor::is_raised(double level) const
{
    return d_known &&
           level > d_level * (1 + energy_deviations / std::sqrt(real(d_channels) * d_used));
}

// Only one transmitter's echoes can be kept off the floor, so that is the strongest.
void noise_floor::expect(const rows& x)
{
    const auto weaker = [](const cvector& a, const cvector& b) {
        return quick_energy(a) < quick_energy(b);
    };
    whiten(*std::max_element(x.begin(), x.end(), weaker), d_white);
    d_spectrum.expect(d_white);
}

double noise_floor::floor_of(const rows& residual)
{
    double total = 0;
    for (const cvector& row : residual) {
        whiten(row, d_white);
        total += d_spectrum.floor_of(d_white);
    }
    return std::max(total / real(d_channels), d_resolvable);
}

noise_floor::judgement noise_floor::judge(const residual_symbol& symbol, double level, index fitted)
{
    const reals spectrum =
        spectrum_of(symbol.orthogonal.empty() ? symbol.all : symbol.orthogonal, d_weights);
    const double highest = *std::max_element(spectrum.begin(), spectrum.end());
    if (highest > narrow_burst * d_level &&
        highest > narrow_burst * quantile(spectrum, upper_half)) {
        return { true, 1, true };
    }
    expect(symbol.x);
    const auto in_use = [](cfloat value) { return std::norm(value) > 0; };
    const index used = std::count_if(d_white.begin(), d_white.end(), in_use);
    const index band = std::find_if(d_white.rbegin(), d_white.rend(), in_use).base() -
                       std::find_if(d_white.begin(), d_white.end(), in_use);
    const double spread =
        echo_spread + hole_spread * real(band - used + fitted) / real(std::max<index>(band, 1));
    const double looks = real((d_channels - d_rank) * std::max<index>(used, 1));
    const double margin =
        std::exp(floor_deviations * std::sqrt(delay_spectrum::floor_inefficiency / looks));
    const double floor = floor_of(symbol.all);
    // The echoes of the other transmitters are on the floor, and may be twice as strong.
    const double others_echoes = 2 * real(count(symbol.x) - 1);
    const double allowed = (std::min(spread, 1.0) + others_echoes) * std::max(0.0, level - floor);
    if (symbol.orthogonal.empty()) {
        return { floor > margin * d_floor + allowed, 1, true, floor / d_floor };
    }
    const double orthogonal = floor_of(symbol.orthogonal);
    const double along = floor - orthogonal;
    const double usual =
        std::max(d_floor - d_floor_orthogonal, d_floor * real(d_rank) / real(d_channels)) + allowed;
    const bool broken = along > glitch * usual && along > broken_share * d_signal;
    const bool foreign = orthogonal > margin * d_floor_orthogonal + allowed + imperfect_aim * along;
    return { broken || foreign,
             along > glitch * usual ? std::sqrt(usual / along) : 1,
             foreign,
             floor / d_floor };
}

std::optional<cvector> noise_floor::burst_mask(const rows& residual) const
{
    reals hit = spectrum_of(residual, d_weights);
    for (double& each : hit) {
        each = each > burst_level * d_level ? 1 : 0;
    }
    hit = smoothed(hit, burst_margin);
    cvector mask(hit.size());
    double kept = 0;
    for (index s = 0; s < count(hit); ++s) {
        mask[s] = hit[s] > 0 ? 0 : 1;
        kept += hit[s] > 0 || d_weights[s] == 0 ? 0 : 1;
    }
    return kept < d_used && 2 * kept >= d_used ? std::optional(mask) : std::nullopt;
}

void noise_floor::learn(const rows& residual)
{
    for (const cvector& row : residual) {
        add_powers(row, d_sums);
    }
    ++d_symbols;
}

void noise_floor::set_signal(double signal)
{
    d_signal = signal;
    d_resolvable = std::max(resolvable_share * signal, double{ std::numeric_limits<float>::min() });
}

bool noise_floor::refit_weights(const reals& usable,
                                const std::vector<bool>& unsteady,
                                const reals& explained)
{
    if (d_symbols == 0) {
        return false;
    }
    const double looks = real(d_channels) * std::max(1.0, d_symbols - 1);
    reals in_use;
    for (index s = 0; s < count(usable); ++s) {
        d_powers[s] =
            usable[s] > 0 ? std::max((d_sums[s] - explained[s]) / looks, d_resolvable) : 0;
        if (usable[s] > 0) {
            in_use.push_back(d_powers[s]);
        }
    }
    // Movers add to the power too, and unevenly where they interfere. Weights that followed
    // them would colour the noise, so only what they cannot account for counts.
    const double usual = median(in_use);
    const double movers = std::max(0.0, usual - (1 + white_enough) * d_floor);
    const double noise = std::max(usual - movers, d_resolvable);
    const double margin = std::max(white_enough, weight_deviations / std::sqrt(looks));
    reals weights(usable.size());
    for (index s = 0; s < count(usable); ++s) {
        if (usable[s] > 0) {
            const double own = std::clamp(noise, d_powers[s] - fading_peak * movers, d_powers[s]);
            const double weight = std::min(noise / own, most_weight);
            weights[s] = std::abs(std::log(weight)) > margin ? weight : 1;
            d_powers[s] = movers + noise / weights[s];
            d_powers[s] *= unsteady[s] ? 1 / resolvable_share : 1;
            weights[s] *= unsteady[s] ? 0 : 1;
        }
    }
    const bool changed = std::abs(sum(weights) / sum(d_weights) - 1) > notable_change;
    set_weights(std::move(weights));
    std::fill(d_sums.begin(), d_sums.end(), 0);
    d_symbols = 0;
    return changed;
}

void noise_floor::leave_out(const reals& usable)
{
    reals weights = d_weights;
    for (index s = 0; s < count(usable); ++s) {
        weights[s] = usable[s] > 0 ? weights[s] : 0;
    }
    set_weights(std::move(weights));
}

void noise_floor::refit_levels(const std::vector<residual_symbol>& symbols)
{
    if (symbols.empty()) {
        return;
    }
    std::vector<reals> channel_levels(d_channels);
    std::vector<std::pair<double, const residual_symbol*>> ranked;
    for (const residual_symbol& symbol : symbols) {
        double total = 0;
        for (index n = 0; n < d_channels; ++n) {
            total += channel_levels[n].emplace_back(level_of(symbol.all[n]));
        }
        ranked.emplace_back(total / real(d_channels), &symbol);
    }
    std::transform(channel_levels.begin(), channel_levels.end(), d_levels.begin(), median<double>);
    // The quietest symbols show the noise even if packets or echoes fill most.
    std::sort(ranked.begin(), ranked.end());
    ranked.resize(std::min(count(ranked), quietest_symbols));
    d_level = ranked.back().first;
    d_floor = d_floor_orthogonal = 0;
    for (const auto& [level, symbol] : ranked) {
        expect(symbol->x);
        d_floor += floor_of(symbol->all) / real(count(ranked));
        d_floor_orthogonal += floor_of(symbol->orthogonal) / real(count(ranked));
    }
    d_known = true;

    const double least = dead_level();
    const auto live = std::count_if(
        d_levels.begin(), d_levels.end(), [least](double level) { return level > least; });
    const bool has_path = d_rank > 0 && live > d_rank;
    const double noise =
        has_path ? std::min(d_floor, d_floor_orthogonal * real(live) / real(live - d_rank))
                 : d_floor;
    constexpr double left_memory = 2; // refits: it steadies the figure, and follows a change soon
    // A strong mover's own spread may lie along the leakage too.
    const double left = d_floor - noise - echo_spread * std::max(0.0, d_level - d_floor);
    d_left += (std::max(0.0, left) / noise - d_left) / left_memory;
    d_noise = noise;
}

} // namespace gr::isac::kernel
