// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/tone_canceller.h"

namespace gr::isac::kernel {
namespace {

constexpr index most_tones = 8; // more are weighed down as noise
// Subcarriers on each side of a peak: they hold all but 3 % of a tone.
constexpr index reach = 6;
// Times the power around it. The skirts of a weaker tone stay below the noise.
constexpr double least_peak = 3;
// Of a peak's power, a tone explains at least this. A modulated signal or an echo's fringe is
// wider.
constexpr double least_share = 0.7;
// The variance of a tone's power from symbol to symbol over its square; noise's is 1.
constexpr double most_fluctuation = 0.4;
constexpr double on_subcarrier = 0.1; // the skirts of a tone this close to one are 15 dB down
// A subcarrier that holds this share of a kernel loses as much of its echoes.
constexpr double covered_share = 0.1;
constexpr index peak_reach = 2; // subcarriers on each side that count as the peak itself
constexpr index edge_reach = 2; // an alias lies within so many subcarriers of the band's edge
constexpr index floor_reach = 3 * reach; // so that the tone fills only a third of what is around it
constexpr double floor_quantile = 0.25;  // is noise, even if skirts raise most subcarriers
constexpr index most_tries = 2 * most_tones; // bounds the cost of peaks that are no tones
// The derivative is fitted if it holds this many times the noise, which one term has by itself.
constexpr double least_derivative = 2;
constexpr double packet_energy = 2; // times the median of the symbols
// In subcarriers. The coarse steps reach a tone midway between two, and the fine ones settle on it.
constexpr std::array refining_steps{ 0.3, 0.3, 0.1, 0.02 };
constexpr double longest_move = 1.5; // steps: further out the parabola is no guide
constexpr double on_bin = 1e-12;     // nearer than this, the kernel is 0/0 and takes its limit

reals mean_powers(const std::vector<rows>& symbols)
{
    reals powers(symbols[0][0].size());
    const double weight = 1 / real(count(symbols) * count(symbols[0]));
    for (const rows& symbol : symbols) {
        for (const cvector& y : symbol) {
            for (index s = 0; s < count(y); ++s) {
                powers[s] += weight * std::norm(y[s]);
            }
        }
    }
    return powers;
}

template <typename Value>
std::vector<Value> around(const std::vector<Value>& values, index centre, index either_side)
{
    std::vector<Value> part;
    for (index i = centre - either_side; i <= centre + either_side; ++i) {
        part.push_back(values[modulo(i, count(values))]);
    }
    return part;
}

//! For each symbol, the power along \p unit in the mean channel.
reals powers_along(const std::vector<rows>& symbols, const cvector& unit)
{
    reals powers;
    for (const rows& symbol : symbols) {
        double total = 0;
        for (const cvector& y : symbol) {
            total += std::norm(inner(unit, y));
        }
        powers.push_back(total / real(count(symbol)));
    }
    return powers;
}

void remove_from_all(const basis& fitted, std::vector<rows>& symbols)
{
    for (rows& symbol : symbols) {
        fitted.remove_from(symbol);
    }
}

} // namespace

tone_canceller::tone_canceller(const reals& sent_power)
    : d_subcarriers(count(sent_power)), d_band(band_of(sent_power))
{
}

void tone_canceller::clear_covered(reals& values) const
{
    const cvector shares = d_basis.shares(d_subcarriers);
    for (index s = 0; s < d_subcarriers; ++s) {
        values[s] = shares[s].real() > covered_share ? 0 : values[s];
    }
}

// Of unit energy. The tone's phase is taken in mid-window, so that it does not turn with place.
cvector tone_canceller::kernel(double place, index first, index length) const
{
    const double size = real(d_subcarriers);
    cvector values(length);
    for (index i = 0; i < length; ++i) {
        const double off = place - real(first + i);
        const double below = std::sin(pi * off / size);
        const double height = std::abs(below) < on_bin ? size : std::sin(pi * off) / below;
        values[i] = cfloat(height * phasor(-real(first + i) * (size - 1) / (2 * size)));
    }
    scale(values, 1 / std::sqrt(energy(values)), values);
    return values;
}

// The power along the kernel is a parabola near its peak, so each step shrinks the error much.
double tone_canceller::refine(const std::vector<rows>& symbols, index peak) const
{
    const index either_side = std::min(reach, (d_subcarriers - 1) / 2);
    std::vector<rows> near;
    for (const rows& symbol : symbols) {
        rows& part = near.emplace_back();
        for (const cvector& y : symbol) {
            part.push_back(around(y, peak, either_side));
        }
    }
    const auto power = [&](double place) {
        return sum(powers_along(near, kernel(place, peak - either_side, 2 * either_side + 1)));
    };
    double place = real(peak);
    for (const double step : refining_steps) {
        const double before = power(place - step);
        const double after = power(place + step);
        const double move = parabola_peak(before, power(place), after);
        place += step * (move != 0 ? std::clamp(move, -longest_move, longest_move)
                                   : (after > before ? 1 : -1));
    }
    return place;
}

bool tone_canceller::try_tone(std::vector<rows>& symbols,
                              index peak,
                              const reals& powers,
                              double floor)
{
    const double place = refine(symbols, peak);
    // No filter passes a tone at half the sample rate. What shows there is its ringing.
    const double frequency = wrapped(frequency_of(0, d_subcarriers) + place / real(d_subcarriers));
    if ((0.5 - std::abs(frequency)) * real(d_subcarriers) < 1) {
        return false;
    }
    const cvector unit = kernel(place, 0, d_subcarriers);
    const reals each = powers_along(symbols, unit);
    const double mean = sum(each) / real(count(each));
    const double variance =
        std::inner_product(each.begin(), each.end(), each.begin(), 0.0) / real(count(each)) -
        square(mean);
    // An alias on one of the outermost subcarriers is as steady as a tone, but has no skirts.
    const bool outermost =
        std::min(std::abs(peak - d_band[0]), std::abs(peak - d_band[1])) <= edge_reach;
    if (outermost && std::abs(wrapped(place)) < on_subcarrier) {
        return false;
    }
    const reals near = around(powers, peak, peak_reach);
    if (!(mean - floor > least_share * (sum(near) - real(count(near)) * floor) &&
          variance < most_fluctuation * square(mean))) {
        return false;
    }
    const cvector ones(d_subcarriers, 1);
    if (!d_basis.extend(unit, ones)) {
        return false;
    }
    d_frequencies.push_back(frequency);
    constexpr double nudge = 0.01; // subcarriers: what is new in this kernel is the derivative
    basis wider = d_basis;
    if (wider.extend(kernel(place + nudge, 0, d_subcarriers), ones) &&
        sum(powers_along(symbols, wider.vectors.back())) >
            least_derivative * floor * real(count(symbols))) {
        d_basis = std::move(wider);
    }
    remove_from_all(d_basis, symbols);
    return true;
}

bool tone_canceller::search(std::vector<rows> symbols, double resolvable, bool keep)
{
    if (!keep) {
        d_frequencies.clear();
        d_basis = {};
    }
    // A packet in one symbol would drown the tones of all.
    reals energies;
    for (const rows& symbol : symbols) {
        energies.push_back(quick_energy(symbol));
    }
    const double most = packet_energy * median(energies);
    symbols.erase(
        std::remove_if(symbols.begin(),
                       symbols.end(),
                       [&](const rows& symbol) { return !(quick_energy(symbol) <= most); }),
        symbols.end());
    if (count(symbols) < fewest_symbols) {
        return false;
    }
    remove_from_all(d_basis, symbols);

    const index before = count(d_frequencies);
    reals powers = mean_powers(symbols);
    reals untried = powers;
    const double lowest = least_peak * std::max(quantile(powers, floor_quantile), resolvable);
    for (index tries = 0; tries < most_tries && count(d_frequencies) < most_tones; ++tries) {
        const index peak = std::max_element(untried.begin(), untried.end()) - untried.begin();
        if (!(untried[peak] > lowest)) {
            break;
        }
        const double floor = median(around(powers, peak, floor_reach));
        if (powers[peak] > least_peak * floor && try_tone(symbols, peak, powers, floor)) {
            powers = mean_powers(symbols);
            std::transform(untried.begin(),
                           untried.end(),
                           powers.begin(),
                           untried.begin(),
                           [](double a, double b) { return std::min(a, b); });
            continue;
        }
        for (index s = peak - reach; s <= peak + reach; ++s) {
            untried[modulo(s, d_subcarriers)] = 0;
        }
    }
    return count(d_frequencies) > before;
}

} // namespace gr::isac::kernel
